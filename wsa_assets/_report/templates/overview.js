(() => {
  const PAGE = 25;
  const { columns, anchors } = JSON.parse(document.getElementById("rows").textContent);
  for (const key of ["date", "attention"]) {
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
  const formats = {
    adjusted: digits(5, "auto"),
    change: digits(3, "exceptZero"),
    percent: new Intl.NumberFormat("en", { minimumFractionDigits: 2, signDisplay: "exceptZero" }),
    largest: digits(3, "exceptZero"),
  };

  // Names are the user's text, so they only ever become text nodes.
  function fill(cell, key, value) {
    if (key === "series" && links.has(value)) {
      const link = cell.appendChild(document.createElement("a"));
      link.href = `#${links.get(value)}`;
      link.textContent = value;
    } else if (value !== null) {
      cell.textContent = formats[key]?.format(value) ?? value;
    }
  }

  function draw() {
    const word = search.value.toLowerCase();
    const matching = order.filter((row) =>
      `${columns.series[row]} ${columns.attention[row]}`.toLowerCase().includes(word),
    );
    const body = document.querySelector("#overview tbody");
    body.replaceChildren();
    for (const row of matching.slice(0, limit)) {
      const line = body.insertRow();
      for (const { className, dataset } of headers) {
        const cell = line.insertCell();
        cell.className = `${className} ${dataset.key}`;
        fill(cell, dataset.key, columns[dataset.key][row]);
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
