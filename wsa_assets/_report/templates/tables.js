// Sorting, filtering and paging for the tables that have their cells as JSON, and printing whole.
(() => {
  const collator = new Intl.Collator("en", { numeric: true });
  const plain = (text) => text.trim().replace(/\s+/g, " ").toLowerCase();
  const redraws = [];
  let isPrinting = false;

  // A served page keeps a table's state in its address, and a file in the browser's history.
  const isServed = location.protocol.startsWith("http");

  function recalled(name) {
    return (isServed ? new URLSearchParams(location.search).get(name) : history.state?.[name]) ?? "";
  }

  function remember(name, value) {
    const address = new URL(location);
    if (value) address.searchParams.set(name, value);
    else address.searchParams.delete(name);
    try {
      history.replaceState({ ...history.state, [name]: value }, "", isServed ? address : null);
    } catch {
      // A mail program's preview may have no history. The table works all the same.
    }
  }

  function sortKeys({ kind, texts, ranks }) {
    const key = (text) => (kind === "number" ? Number(text.replaceAll(",", "")) : text);
    return ranks ?? texts.map((text) => (text === "" ? null : key(text)));
  }

  // `order` is a column's key, with a minus before it for the largest first.
  function sorted(columns, order) {
    const rows = columns[0].texts.map((_, row) => row);
    const column = columns.find(({ key }) => key === order.replace(/^-/, ""));
    if (!column) return rows;
    const [keys, sign] = [sortKeys(column), order.startsWith("-") ? -1 : 1];
    return rows.sort((i, j) => {
      const [a, b] = [keys[i], keys[j]];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
  }

  // The row whose name is the text comes first, then those whose name has it, then the rest.
  function matching(searched, rows, text) {
    if (!text) return rows;
    const closeness = (row) =>
      searched[0][row] === text ? -1 : searched.findIndex((texts) => texts[row].includes(text)) && 1;
    return rows
      .filter((row) => searched.some((texts) => texts[row].includes(text)))
      .sort((i, j) => closeness(i) - closeness(j));
  }

  // Names are the user's text, so they only ever become text nodes.
  function addRow(body, columns, classes, row) {
    const line = body.appendChild(document.createElement("tr"));
    line.className = classes?.[row] ?? "";
    for (const { key, heading, kind, texts, links } of columns) {
      let cell = line.insertCell();
      cell.className = `${kind} ${key}`;
      cell.dataset.label = heading;
      if (links?.[row]) {
        cell = cell.appendChild(document.createElement("a"));
        cell.href = links[row];
      }
      if (texts[row]) cell.textContent = texts[row];
    }
  }

  function enliven(table) {
    const { prefix, page, noun } = table.dataset;
    const { columns, classes } = JSON.parse(table.querySelector("script").textContent);
    const [search, shown, more] = ["search", "shown", "more"].map((name) =>
      document.getElementById(prefix + name),
    );
    const headers = [...table.querySelectorAll("th")];
    const searched = columns
      .filter(({ kind }) => kind !== "number")
      .map(({ texts }) => texts.map(plain));
    let order = recalled(`${prefix}sort`);
    let rows = sorted(columns, order);
    let limit = Number(recalled(`${prefix}rows`)) || Number(page);

    function draw() {
      const found = matching(searched, rows, plain(search.value));
      const body = table.querySelector("tbody");
      body.replaceChildren();
      for (const row of isPrinting ? found : found.slice(0, limit)) addRow(body, columns, classes, row);
      const counts = [body.rows.length, found.length].map((count) => count.toLocaleString("en"));
      shown.textContent = `${counts.join(" of ")} ${noun}.`;
      more.hidden = found.length <= body.rows.length;
      headers.forEach((header, index) => {
        const isSorted = order.replace(/^-/, "") === columns[index].key;
        const direction = order.startsWith("-") ? "descending" : "ascending";
        header.setAttribute("aria-sort", isSorted ? direction : "none");
      });
    }

    headers.forEach((header, index) =>
      header.addEventListener("click", () => {
        const { key, kind, ranks } = columns[index];
        const [first, second] = kind === "text" && !ranks ? [key, `-${key}`] : [`-${key}`, key];
        order = order === first ? second : first;
        rows = sorted(columns, order);
        remember(`${prefix}sort`, order);
        draw();
      }),
    );
    search.addEventListener("input", () => {
      remember(`${prefix}q`, search.value);
      draw();
    });
    more.addEventListener("click", () => {
      limit *= 4;
      remember(`${prefix}rows`, limit);
      draw();
    });
    search.value = recalled(`${prefix}q`);
    search.parentElement.hidden = false;
    if (search.value || order) table.closest("details")?.setAttribute("open", "");
    redraws.push(draw);
    draw();
  }

  // On paper nothing can be clicked, so every table has all its rows and every fold is open.
  let opened = [];
  function setPrinting(printing) {
    if (printing === isPrinting) return;
    isPrinting = printing;
    if (printing) opened = [...document.querySelectorAll("details:not([open])")];
    opened.forEach((fold) => (fold.open = printing));
    redraws.forEach((draw) => draw());
  }

  document.querySelectorAll("[data-prefix]").forEach(enliven);
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  matchMedia("print").addEventListener("change", (media) => setPrinting(media.matches));
})();
