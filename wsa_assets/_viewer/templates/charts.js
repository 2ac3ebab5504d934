// Has plotly.js draw each chart from the JSON inside it, and adds what a click and a zoom do.
(() => {
  const CONFIG = {
    responsive: true,
    displaylogo: false,
    doubleClick: false, // The first of its two clicks would open an explanation.
    showTips: false,
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "autoScale2d"]],
  };
  const day = (moment) => String(moment).slice(0, 10);

  // Plotly keeps the vertical range of the whole series, in which one shock flattens all else.
  function fitVertically(chart) {
    const [first, last] = chart.layout.xaxis.range.map(day);
    const ranges = {};
    for (const trace of chart.data.filter(({ visible }) => visible !== "legendonly")) {
      const axis = `yaxis${trace.yaxis?.slice(1) ?? ""}.range`;
      trace.y.forEach((value, index) => {
        if (value === null || trace.x[index] < first || trace.x[index] > last) return;
        const [low, high] = ranges[axis] ?? [value, value];
        ranges[axis] = [Math.min(low, value), Math.max(high, value)];
      });
    }
    for (const [axis, [low, high]] of Object.entries(ranges)) {
      const margin = 0.05 * (high - low || Math.abs(high) || 1);
      ranges[axis] = [low - margin, high + margin];
    }
    return Plotly.relayout(chart, ranges);
  }

  // The address, the form and the lasting link follow a zoom, so that the view can be sent on.
  function keepSpan(chart) {
    const span = { from: day(chart.layout.xaxis.range[0]), to: day(chart.layout.xaxis.range[1]) };
    const withSpan = (href) => {
      const address = new URL(href);
      for (const name in span) address.searchParams.set(name, span[name]);
      return address;
    };
    history.replaceState(history.state, "", withSpan(location));
    for (const name in span) document.querySelector(`#choose [name=${name}]`).value = span[name];
    const lasting = document.getElementById("permanent");
    if (lasting) lasting.href = withSpan(lasting.href);
  }

  async function draw(chart) {
    const { data, layout, link, links } = JSON.parse(chart.firstElementChild.textContent);
    await Plotly.newPlot(chart, data, layout, CONFIG);
    if (link || links) {
      chart.on("plotly_click", ({ points: [point] }) =>
        location.assign(`${link ?? links[point.y]}&date=${day(point.x)}`),
      );
    }
    if (chart.id === "figures") {
      await fitVertically(chart);
      chart.on("plotly_restyle", () => fitVertically(chart));
      chart.on("plotly_relayout", (changes) => {
        if (!Object.keys(changes).some((key) => key.startsWith("xaxis"))) return;
        fitVertically(chart);
        keepSpan(chart);
      });
    }
    chart.classList.add("drawn");
  }

  document.querySelectorAll(".chart").forEach(draw);
})();
