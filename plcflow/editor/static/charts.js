// Draw a signal's charts. They are on canvases, so their words are never markup.

import { $, fill, h } from "./dom.js";

const COLOURS = ["#0072B2", "#D55E00"];
const PREFIXES = { "-9": "n", "-6": "µ", "-3": "m", 3: "k", 6: "M", 9: "G" };

const library = import("../echart/index.js");
let shown = []; // of ECharts' instances
let names = "";

function axis(name, more) {
  return {
    type: "value",
    name,
    nameLocation: "middle",
    nameGap: 21,
    splitNumber: 3,
    axisLine: { onZero: false, lineStyle: { color: "#8a919e" } },
    nameTextStyle: { color: "#5a6270", fontSize: 11 },
    splitLine: { lineStyle: { color: "#e8eaee" } },
    axisLabel: { color: "#5a6270", fontSize: 10, hideOverlap: true, formatter: short },
    ...more,
  };
}

const short = (value) =>
  value && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e5) ? value.toExponential(0) : String(+value.toPrecision(4));

function options(chart) {
  const reach = Math.max(...chart.series[0].points.map(([x]) => Math.abs(x)));
  const power = ["s", "Hz"].includes(chart.x) && reach ? 3 * Math.floor(Math.log10(reach) / 3) : 0;
  const [prefix, unit] = power in PREFIXES ? [PREFIXES[power], 10 ** power] : ["", 1];
  const square = chart.reach && { min: -chart.reach, max: chart.reach, interval: chart.reach / 2 };
  const look = {
    dots: { type: "scatter", large: true, largeThreshold: 0, symbolSize: 2.5, itemStyle: { opacity: 0.65 } },
    line: { type: "line", showSymbol: false, lineStyle: { width: 1 } },
    steps: { type: "line", step: "end", showSymbol: false, lineStyle: { width: 1.2 } },
    bars: { type: "bar", barWidth: "90%", barMaxWidth: 60 },
  }[chart.style];
  const xAxis = axis(
    prefix + chart.x,
    square || (chart.style === "bars" ? { scale: true } : { min: "dataMin", max: "dataMax" }),
  );
  if (!square && chart.style !== "bars")
    Object.assign(xAxis.axisLabel, { showMaxLabel: false, showMinLabel: chart.series[0].points[0][0] === 0 });
  return {
    animation: false,
    color: COLOURS,
    grid: { left: 40, right: 12, top: 8, bottom: 36, outerBoundsMode: "none" },
    xAxis,
    yAxis: axis("", square || { scale: chart.style !== "bars", minInterval: chart.style === "steps" ? 1 : 0 }),
    series: chart.series.map((each) => ({ ...look, silent: true, data: each.points.map(([x, y]) => [x / unit, y]) })),
  };
}

/** A constellation keeps its axes equal. */
function resize() {
  const most = Math.min($("charts").clientHeight - 12, (1.15 * $("charts").clientWidth) / Math.max(1, shown.length));
  $("charts").style.setProperty("--square", `${Math.max(80, most)}px`);
  for (const chart of shown) chart.resize();
}

let wanted;

/** At the next frame, so that the request for the next signal is already on its way. */
export function showCharts(charts) {
  wanted = charts;
  library.then(({ echarts }) => requestAnimationFrame(() => wanted === charts && draw(echarts, charts)));
}

function draw(echarts, charts) {
  if (names !== (names = charts.map((chart) => chart.name).join())) {
    for (const chart of shown) chart.dispose();
    fill(
      $("charts"),
      charts.map((chart) => h("figure", { "data-chart": chart.name }, h("figcaption"), h("div"))),
    );
    shown = [...$("charts").children].map((figure) =>
      echarts.init(figure.lastChild, null, { width: "auto", height: "auto" }),
    );
    resize();
  }
  charts.forEach((chart, index) => {
    const key =
      chart.series.length > 1 &&
      chart.series.map((each, at) => h("span", { style: `color: ${COLOURS[at]}` }, each.name));
    const note = chart.style === "dots" ? chart.note : chart.y;
    fill(
      $("charts").children[index].firstChild,
      h("strong", {}, chart.name),
      key,
      note && h("span", { class: "faint" }, note),
    );
    shown[index].setOption(options(chart), { replaceMerge: "series" });
  });
  $("charts").dispatchEvent(new Event("drawn"));
}

new ResizeObserver(() => $("charts").clientWidth && resize()).observe($("charts"));
