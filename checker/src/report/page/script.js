const details = document.getElementById("details");

function show(target) {
  const text = target?.dataset?.details;
  details.hidden = !text;
  if (!text) return;
  details.textContent = text;
  const box = target.getBoundingClientRect();
  const left = Math.min(box.left, innerWidth - details.offsetWidth - 16);
  const below = box.bottom + 10;
  const fitsBelow = below + details.offsetHeight < innerHeight;
  details.style.left = `${Math.max(left, 8)}px`;
  details.style.top = `${fitsBelow ? below : Math.max(box.top - details.offsetHeight - 6, 0)}px`;
}

function jump(link) {
  const target = document.getElementById(link.hash.slice(1));
  target.scrollIntoView({ block: "center", inline: "center" });
  target.focus({ preventScroll: true });
  show(target);
}

addEventListener("mouseover", (event) => show(event.target));
addEventListener("resize", () => show(document.activeElement));
addEventListener("focusin", (event) => show(event.target));
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    jump(link);
  });
}

const sections = document.querySelectorAll("section");
const buttons = document.querySelectorAll("nav button");
function showSection(shown) {
  sections.forEach((section, index) => (section.hidden = index !== shown));
  buttons.forEach((button, index) => (button.ariaPressed = String(index === shown)));
  const fault = sections[shown].querySelector("a.jump");
  if (fault) jump(fault);
}
buttons.forEach((button, index) => button.addEventListener("click", () => showSection(index)));
showSection(0);
