from towline.main import main

main()
