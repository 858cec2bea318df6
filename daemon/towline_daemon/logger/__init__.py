"""`towline log`. Nothing here may import numpy: the logger stays small, and starts at once."""
