const { mostBytes, tooLarge } = document.currentScript.dataset;

// Menus that come and go with the user's tables share one input, which says what was chosen for what.
document.addEventListener("change", ({ target }) => {
  if (target.dataset.input) {
    const choice = [...JSON.parse(target.dataset.about), target.value];
    Shiny.setInputValue(target.dataset.input, choice, { priority: "event" });
  }
});

// The server refuses a file that is too large, but Shiny would show no reason. So it is named before it is sent.
function refuseLarge(event, files) {
  const large = [...(files ?? [])].find((file) => file.size > mostBytes);
  if (large) {
    event.preventDefault();
    event.stopPropagation();
    Shiny.setInputValue("fit-refused", `${large.name}: ${tooLarge}`, { priority: "event" });
  }
}
document.addEventListener("change", (event) => refuseLarge(event, event.target.files), true);
document.addEventListener("drop", (event) => refuseLarge(event, event.dataTransfer?.files), true);

// A file that is dropped beside the box would otherwise replace the page, and all the answers with it.
for (const kind of ["dragover", "drop"]) {
  document.addEventListener(kind, (event) => event.preventDefault());
}

// Shiny waits until a slider rests. The forecast is quick enough to follow it while it is dragged.
document.addEventListener("DOMContentLoaded", () => {
  Shiny.inputBindings.bindingNames["shiny.sliderInput"].binding.getRatePolicy = () => ({ policy: "throttle", delay: 150 });
});
