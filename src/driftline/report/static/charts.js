// Draws the charts that report/charts.py packs, and plays a structure's motion. Text is only ever set as text.
"use strict";

(() => {
  const COLOURS = ["#1f5fa8", "#d9730d"], BAND = "rgba(31, 95, 168, 0.2)", MISSING = -32768;
  const HEIGHT = 170, PRINT_WIDTH = 660;
  const groups = [];

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const decode = ([step, text]) => Array.from(new Int16Array(bytes(text)), (n) => (n === MISSING ? null : n * step));
  const short = (value) => (value === null || value === undefined ? "" : String(Number(value.toPrecision(4))));

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function bandOf(curve, values) {
    if (curve.band) return curve.band.map(decode);
    if (!curve.reach) return null;
    const reach = decode(curve.reach);
    return [-1, 1].map((sign) => values.map((value, row) => (value === null ? null : value + sign * reach[row])));
  }

  function plot(group, holder, view) {
    const data = [group.time], bands = [], series = [{ label: "Time (s)", class: "reading", value: (_, time) => (time === null ? "" : time.toFixed(2)) }];
    view.curves.forEach((curve, number) => {
      const values = decode(curve.values), band = bandOf(curve, values), value = (_, one) => short(one);
      data.push(values);
      series.push({ label: curve.label, stroke: COLOURS[number], width: view.curves.length - number, value, points: { show: false } });
      if (!band) return;
      data.push(...band);
      series.push(...["low", "high"].map((label) => ({ label, class: "reading", width: 0, value, points: { show: false } })));
      bands.push({ series: [data.length - 1, data.length - 2], fill: BAND });
    });
    const grid = { stroke: "#e6e9ed", width: 1 };
    const chart = new uPlot({
      width: holder.clientWidth || PRINT_WIDTH, height: HEIGHT, series, bands,
      scales: { x: { time: false } },
      axes: [
        { grid, size: 30, values: (_, ticks) => ticks.map((time) => `${Number(time.toFixed(6))} s`), space: 70 },
        { grid, size: 58, label: view.unit, labelSize: 16, labelFont: "12px system-ui", values: (_, ticks) => ticks.map(short) },
      ],
      cursor: { sync: { key: group.key } },
      hooks: { setScale: [(own, axis) => axis === "x" && own.status === 1 && zoom(group, own.scales.x.min, own.scales.x.max)] },
    }, data, holder);
    chart.setScale("x", { min: group.from, max: group.to });
    return chart;
  }

  function zoom(group, from, to) {
    const first = group.time[0], last = group.time.at(-1), span = Math.min(to - from, last - first);
    group.from = Math.min(Math.max(from, first), last - span);
    group.to = group.from + span;
    group.element.dataset.from = group.from;
    group.element.dataset.to = group.to;
    for (const chart of group.charts) {
      const { min, max } = chart.scales.x;
      if (Math.abs(min - group.from) + Math.abs(max - group.to) > 1e-9 * span) chart.setScale("x", { min: group.from, max: group.to });
    }
  }

  function addChart(group, { views, shown }) {
    const box = add(group.element, "div", { className: "chart" }), number = group.charts.length;
    const heading = add(box, views.length > 1 ? "select" : "b", { ariaLabel: "What to show" });
    const holder = add(box, "div");
    if (views.length > 1) views.forEach((view) => add(heading, "option", { textContent: view.title }));
    else heading.textContent = views[0].title;
    heading.selectedIndex = shown;
    heading.onchange = () => {
      group.charts[number].destroy();
      group.charts[number] = plot(group, holder, views[heading.selectedIndex]);
    };
    group.charts.push(plot(group, holder, views[shown]));
  }

  function addButtons(group, thinned) {
    const bar = add(group.element, "div", { className: "controls" });
    const change = (factor, shift) => () => {
      const half = (group.to - group.from) / 2, middle = group.from + half * (1 + shift);
      zoom(group, middle - half * factor, middle + half * factor);
    };
    const actions = { "Zoom in": change(0.5, 0), "Zoom out": change(2, 0), "Earlier": change(1, -1), "Later": change(1, 1), "Whole record": change(1e9, 0) };
    for (const [textContent, onclick] of Object.entries(actions)) add(bar, "button", { textContent, onclick });
    const more = thinned ? " This long record is thinned, with its peaks kept: the CSV files have every sample." : "";
    add(bar, "span", { className: "note", textContent: `Drag to zoom, and point to read off.${more}` });
  }

  function addPlayer(group, { levels, heights, period, unit }) {
    const box = add(group.element, "div", { className: "player" }), time = group.time;
    const canvas = add(box, "canvas", { width: 520, height: 520 }), pen = canvas.getContext("2d");
    const bar = add(box, "div", { className: "controls" });
    const button = add(bar, "button", { textContent: "Play" });
    const slider = add(bar, "input", { type: "range", min: time[0], max: time.at(-1), step: "any", ariaLabel: "Time" });
    const label = add(bar, "output"), moved = levels.map(decode), tallest = Math.max(...heights);
    const order = heights.map((_, level) => level).sort((one, other) => heights[one] - heights[other]);
    const top = moved[order.at(-1)], peakRow = top.reduce((best, one, row) => (Math.abs(one) > Math.abs(top[best]) ? row : best), 0);
    const largest = Math.max(...levels.map(([step]) => step * 32767)), speed = Math.min(1, period);
    let playing = null;

    function outline(shift, colour, width) {
      const y = (level) => 495 - (470 * heights[level]) / tallest;
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      pen.beginPath();
      for (const side of [170, 350]) order.forEach((level, step) => pen[step ? "lineTo" : "moveTo"](side + shift(level), y(level)));
      for (const level of order) {
        pen.moveTo(170 + shift(level), y(level));
        pen.lineTo(350 + shift(level), y(level));
      }
      pen.stroke();
    }

    function show(now) {
      const row = Math.max(time.findIndex((one) => one >= now), 1), share = (now - time[row - 1]) / (time[row] - time[row - 1]);
      const at = (level) => moved[level][row - 1] * (1 - share) + moved[level][row] * share;
      pen.clearRect(0, 0, canvas.width, canvas.height);
      outline(() => 0, "#d5dae0", 2);
      outline((level) => (120 * at(level)) / largest, COLOURS[0], order.length > 40 ? 1.5 : 4);
      slider.value = now;
      const pace = speed < 1 ? `, played ${short(Number((1 / speed).toPrecision(2)))} times slower` : "";
      label.textContent = `${now.toFixed(2)} s: the top is at ${Number(at(order.at(-1)).toPrecision(3))} ${unit}. Exaggerated${pace}.`;
    }

    function stop() {
      clearInterval(playing);
      playing = null;
      button.textContent = "Play";
    }

    button.onclick = () => {
      if (playing) return stop();
      let now = Number(slider.value), before = performance.now();
      if (now < group.from || now >= group.to - 1e-6) now = group.from;
      button.textContent = "Pause";
      playing = setInterval(() => {
        now = Math.min(now + (speed * (performance.now() - before)) / 1000, group.to);
        before = performance.now();
        show(now);
        if (now >= group.to) stop();
      }, 20);
    };
    slider.oninput = () => { stop(); show(Number(slider.value)); };
    show(time[peakRow]);
  }

  function resize(width) {
    for (const { element, charts } of groups) charts.forEach((one) => one.batch(() => one.setSize({ width: width || element.clientWidth, height: HEIGHT })));
  }

  document.querySelectorAll(".histories").forEach((element, key) => {
    const content = JSON.parse(element.querySelector("script").textContent);
    const time = Array.from(new Float32Array(bytes(content.time)), (one) => one + content.start);
    const group = { element, key, time, charts: [], from: time[0], to: time.at(-1) };
    groups.push(group);
    addButtons(group, content.thinned);
    content.charts.forEach((chart) => addChart(group, chart));
    if (content.motion) addPlayer(group, content.motion);
    zoom(group, group.from, group.to);
  });
  addEventListener("resize", () => resize());
  addEventListener("beforeprint", () => {
    document.querySelectorAll("details").forEach((one) => { one.open = true; });
    resize(PRINT_WIDTH);
  });
  addEventListener("afterprint", () => resize());
})();
