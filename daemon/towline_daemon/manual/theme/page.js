// Day or night, and the menu. The theme is set before anything is drawn, so that no white page flashes on a dark bridge.

// Until the reader chooses, the manual follows the dashboard, whose choice is kept under `towline.theme`.
const chosenTheme = localStorage.getItem("towline.manual-theme") ?? JSON.parse(localStorage.getItem("towline.theme"));
document.documentElement.dataset.theme = chosenTheme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day");

addEventListener("DOMContentLoaded", () => {
  const button = document.getElementById("theme"), settings = document.documentElement.dataset;
  const nameButton = () => (button.textContent = settings.theme === "night" ? "Day" : "Night");
  button.onclick = () => {
    settings.theme = settings.theme === "night" ? "day" : "night";
    localStorage.setItem("towline.manual-theme", settings.theme);
    nameButton();
  };
  nameButton();

  const menu = document.getElementById("menu"), thisPage = menu.querySelector("[aria-current]");
  if (thisPage) menu.scrollTop = thisPage.offsetTop - menu.clientHeight / 3;
});
