(() => {
  const PAGE = 25;
  const { columns, anchors, newest } = JSON.parse(document.getElementById("rows").textContent);
  for (const key of ["date", "attention", "standing"]) {
    columns[key] = columns[key].map((index) => columns[`${key}_texts`][index]);
  }
  const links = new Map(anchors);
  const headers = [...document.querySelectorAll("#overview th")];
  const search = document.getElementById("search");
  const more = document.getElementById("more");
  const byAttention = columns.series.map((_, row) => row);
  const collator = new Intl.Collator("en", { numeric: true });
  let order = byAttention;
  let limit = PAGE;

  const digits = (count, signDisplay) =>
    new Intl.NumberFormat("en", {
      maximumSignificantDigits: count,
      maximumFractionDigits: 0,
      roundingPriority: "morePrecision",
      signDisplay,
    });
  const level = digits(5, "auto");
  const whole = digits(4, "auto");
  const formats = {
    change: digits(3, "exceptZero"),
    percent: new Intl.NumberFormat("en", { minimumFractionDigits: 1, signDisplay: "exceptZero" }),
  };

  // Names are the user's text, so they only ever become text nodes.
  function fill(cell, key, row) {
    const value = columns[key][row];
    if (key === "series" && links.has(value)) {
      const link = cell.appendChild(document.createElement("a"));
      link.href = `#${links.get(value)}`;
      link.textContent = value;
    } else if (typeof value === "number") {
      cell.textContent = (formats[key] ?? (Math.abs(value) < 1000 ? level : whole)).format(value);
    } else if (value) {
      cell.textContent = value;
    }
    if (key === "attention" && columns.standing[row]) {
      const standing = cell.appendChild(document.createElement("span"));
      standing.className = "quiet";
      standing.textContent = `${value ? "; " : ""}still: ${columns.standing[row]}`;
    }
  }

  function draw() {
    const word = search.value.toLowerCase();
    const matching = order.filter((row) =>
      ["series", "attention", "standing"].some((key) =>
        columns[key][row].toLowerCase().includes(word),
      ),
    );
    const body = document.querySelector("#overview tbody");
    body.replaceChildren();
    for (const row of matching.slice(0, limit)) {
      const line = body.insertRow();
      line.classList.toggle("significant", columns.significant[row] === 1);
      line.classList.toggle("current", columns.date[row] === newest);
      for (const { className, dataset, textContent } of headers) {
        const cell = line.insertCell();
        cell.className = `${className} ${dataset.key}`;
        cell.dataset.label = textContent;
        fill(cell, dataset.key, row);
      }
    }
    const counts = [body.rows.length, matching.length].map((n) => n.toLocaleString("en"));
    document.getElementById("shown").textContent = `${counts.join(" of ")} series.`;
    more.hidden = matching.length <= limit;
  }

  function sortBy(header) {
    const key = header.dataset.key;
    const [first, second] =
      key === "series" ? ["ascending", "descending"] : ["descending", "ascending"];
    const direction = header.getAttribute("aria-sort") === first ? second : first;
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", direction);
    const values = key === "attention" ? byAttention.map((row) => -row) : columns[key];
    const sign = direction === "ascending" ? 1 : -1;
    order = [...byAttention].sort((i, j) => {
      const [a, b] = [values[i], values[j]];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
    draw();
  }

  headers.forEach((header) => header.addEventListener("click", () => sortBy(header)));
  search.addEventListener("input", draw);
  more.addEventListener("click", () => {
    limit *= 4;
    draw();
  });
  sortBy(headers.find((header) => header.dataset.key === "attention"));
})();
