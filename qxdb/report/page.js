// Shows the rows and draws the panels of the chosen sex, segment and method.
"use strict";
{
  const { groups, figures } = JSON.parse(document.getElementById("figures").textContent);
  const [sex, segment, method] = ["sex", "segment", "method"].map((id) => document.getElementById(id));

  const AXIS = { gridcolor: "#e8e8e8", zeroline: false, zerolinecolor: "#767676", automargin: true, ticklabelstandoff: 4 };
  const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

  const isWhole = () => sex.value === "*";
  const isShown = (group) =>
    group.isWhole ? isWhole() : group.segment === segment.value && [group.sex, ""].includes(sex.value);

  function layoutOf(figure, traces) {
    const own = structuredClone(figure.layout);
    const isMap = traces[0].type === "heatmap";
    return {
      height: 320,
      margin: { l: 55, r: 15, t: 8, b: 45 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      showlegend: !isMap,
      hovermode: isMap ? "closest" : "x unified",
      ...own,
      font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1a1a1a", ...own.font },
      xaxis: { ...AXIS, showgrid: !isMap, ...own.xaxis },
      yaxis: { ...AXIS, showgrid: !isMap, ...own.yaxis },
    };
  }

  function element(tag, parent, properties) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  // Left alone, a short axis of years has a tick every few months.
  function wholeTicks(chart) {
    const { tickformat, range } = chart.layout.xaxis;
    return tickformat === "d" && range[1] - range[0] < 8 ? Plotly.relayout(chart, { "xaxis.dtick": 1 }) : chart;
  }

  // Panels side by side share a scale, so that they can be compared.
  async function align(charts) {
    if (charts.length < 2 || charts[0].layout.yaxis.type === "category") return;
    if (charts[0].data[0].type === "heatmap") {
      const { zmax = Math.max(...charts.flatMap((chart) => chart.data[0].z.map((row) => Math.max(...row)))) } =
        charts[0].data[0];
      await Promise.all(charts.map((chart) => Plotly.restyle(chart, { zmax, zauto: false })));
    }
    const ends = charts.flatMap((chart) => chart.layout.yaxis.range);
    const range = [Math.min(...ends), Math.max(...ends)];
    await Promise.all(charts.map((chart) => Plotly.relayout(chart, { "yaxis.range": [...range] })));
  }

  async function draw(holder) {
    const figure = figures[holder.dataset.figure];
    holder.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
    holder.replaceChildren();
    const charts = [];
    groups.forEach((group, place) => {
      if (figure.byGroup ? !isShown(group) : place > 0) return;
      const traces = structuredClone(figure.panels[place][figure.byMethod ? method.value : 0]);
      const panel = element("div", holder, { className: "panel" });
      const mean = group.isWhole && figure.isMean ? ": the mean of its groups, by exposure" : "";
      if (figure.byGroup) element("h4", panel, { textContent: group.name + mean });
      if (traces.length) charts.push([element("div", panel, { className: "chart" }), traces]);
      else element("p", panel, { textContent: "Nothing is published for this choice." });
    });
    // Each panel has its width only once all are there.
    const drawn = charts.map(([chart, traces]) => {
      const layout = layoutOf(figure, traces);
      chart.style.height = `${layout.height}px`;
      return Plotly.newPlot(chart, traces, layout, CONFIG);
    });
    await align(await Promise.all(drawn.map(async (chart) => wholeTicks(await chart))));
  }

  // Unlike a timer, a message is not slowed while the tab is hidden.
  function pause(resume) {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = resume;
    port2.postMessage(null);
  }

  let drawing = Promise.resolve();

  async function show(event) {
    document.body.ariaBusy = "true";
    segment.disabled = isWhole();
    // Beside the whole book's charts, a table has the rows of every group.
    for (const row of document.querySelectorAll("tr[data-group], tr[data-method], tr[data-sex]")) {
      const { group, sex: whose = sex.value, method: own = method.value } = row.dataset;
      const isChosen = (group === undefined || isShown(groups[group])) && [whose, ""].includes(sex.value);
      row.hidden = own !== method.value || !(isChosen || isWhole());
    }
    for (const label of document.querySelectorAll(".method")) {
      label.textContent = method.selectedOptions[0].textContent;
    }
    const changed = [...document.querySelectorAll(".panels")].filter(
      (holder) => event?.target !== method || figures[holder.dataset.figure].byMethod,
    );
    // One at a time, so that the first page is on screen while the rest are drawn.
    const own = (drawing = drawing.then(async () => {
      for (const holder of changed) {
        await draw(holder);
        await new Promise(pause);
      }
    }));
    await own;
    if (own === drawing) document.body.ariaBusy = "false";
  }

  for (const choice of [sex, segment, method]) choice.addEventListener("change", show);
  show();
}
