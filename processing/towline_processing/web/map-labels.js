// Labels that keep clear of each other. One that finds no room is left out until the map is zoomed in.

const HEIGHT = 15; // pixels, as in survey-map.css
const MOST_SHOWN = 80, MOST_TRIED = 500, MOST_LETTERS = 40;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];
const STEPS = 8, STEP = HEIGHT + 2; // along a line

const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

export class Labels {
  #box;
  #shown = new Map();
  #ruler = document.createElement("canvas").getContext("2d");

  constructor(box) {
    this.#box = box;
  }

  // `wanted` has the most important first, each with a key, a text and a colour. A symbol's has its `place` and the `gap`
  // to leave around that, and a line's has a `leg` to lie on. `taken` are rectangles to keep clear of.
  place(wanted, taken, width, height) {
    const before = this.#shown;
    this.#shown = new Map();
    this.#ruler.font = `12px ${getComputedStyle(this.#box).fontFamily}`;
    const isFree = (box) => box.left >= 0 && box.top >= 0 && box.right <= width && box.bottom <= height && !taken.some((other) => overlap(box, other));
    for (const label of wanted.slice(0, MOST_TRIED)) {
      if (this.#shown.size === MOST_SHOWN) break;
      const old = before.get(label.key), text = shortened(label.text), length = Math.ceil(this.#ruler.measureText(text).width) + 4;
      const boxes = label.leg ? along(label.leg, length) : SIDES.map((side) => beside(label, side, length));
      // Its last choice comes first, so that a label does not hop about as the map moves.
      const choice = [old?.choice, ...boxes.keys()].find((each) => boxes[each] && isFree(boxes[each]));
      if (choice === undefined) continue;
      const box = boxes[choice], node = old?.node ?? this.#box.appendChild(document.createElement("span"));
      if (node.textContent !== text) node.textContent = text;
      Object.assign(node.style, { color: label.colour, width: `${length}px`, transform: `translate(${box.left}px, ${box.top}px)` });
      taken.push(box);
      before.delete(label.key);
      this.#shown.set(label.key, { node, choice });
    }
    before.forEach(({ node }) => node.remove());
  }
}

function shortened(text) {
  const letters = [...text.replace(/\s+/g, " ")];
  return letters.length > MOST_LETTERS ? `${letters.slice(0, MOST_LETTERS - 1).join("")}…` : letters.join("");
}

function around(x, y, length) {
  const left = Math.round(x - length / 2), top = Math.round(y - HEIGHT / 2);
  return { left, top, right: left + length, bottom: top + HEIGHT };
}

function beside({ place: [x, y], gap }, [across, down], length) {
  return around(x + across * (gap + length / 2 + 1), y + down * (gap + HEIGHT / 2 + 1), length);
}

// On the line itself, since beside it the label could be its neighbour's.
function along([from, to], length) {
  const size = Math.hypot(to.x - from.x, to.y - from.y) || 1, [across, down] = [(to.x - from.x) / size, (to.y - from.y) / size];
  const step = Math.min((length + 2) / Math.abs(across), STEP / Math.abs(down), size);
  const count = Math.min(STEPS, Math.floor(size / step) + 1);
  return Array.from({ length: count }, (_, index) => around(from.x + across * step * index, from.y + down * step * index, length));
}
