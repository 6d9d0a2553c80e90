// The report's map. `plan` comes from `show/zoomable.py`: points are [north, east] on a plane, and times are in steps.
// Names go into the page only as `textContent`, so they are never markup.
(() => {
  const byId = (id) => document.getElementById(id);
  const plan = JSON.parse(byId("plan").textContent);
  const FEW_PLACES = 80, MOST_LABELS = 150, MOST_ARROWS = 200, ARROW_GAP = 110, PLAY_SECONDS = 30;
  let now = null; // the time shown, or null for the whole plan

  byId("explorer").hidden = false;
  const renderer = L.canvas({ tolerance: 6, padding: 0.3 });
  const map = L.map("streets", { crs: L.CRS.Simple, renderer, minZoom: -12, maxZoom: 3, zoomSnap: 0.25 });
  map.attributionControl.setPrefix("Leaflet");
  if (plan.credit) map.attributionControl.addAttribution(element("", plan.credit).innerHTML);
  if (plan.metres) L.control.scale({ imperial: false, position: "topright" }).addTo(map);
  map.fitBounds(plan.bounds, { padding: [35, 35] });

  function element(className, text, style = {}) {
    const span = Object.assign(document.createElement("span"), { className, textContent: text });
    Object.assign(span.style, style);
    return span;
  }
  function label(point, span, options = {}) {
    const icon = L.divIcon({ className: "label", html: span, iconSize: [0, 0] });
    return L.marker(point, { icon, interactive: false, keyboard: false, ...options });
  }
  function line(points, style, text) {
    const drawn = L.polyline(points, { interactive: Boolean(text), ...style }).addTo(map);
    return text ? drawn.bindPopup(() => element("", text)) : drawn;
  }
  const count = (n) => n.toLocaleString("en");
  const clamp = (x, most) => Math.max(0, Math.min(most, x));
  function clock(steps) {
    const seconds = Math.round(steps * plan.step), two = (n) => String(n).padStart(2, "0");
    return `${Math.floor(seconds / 3600)}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
  }

  // The part of a line between two shares of its length.
  function part(points, from, to) {
    const lengths = points.slice(1).map((p, k) => Math.hypot(p[0] - points[k][0], p[1] - points[k][1]));
    const whole = lengths.reduce((a, b) => a + b, 0), found = [];
    let done = 0;
    lengths.forEach((length, k) => {
      if (length && done + length >= from * whole && done <= to * whole) {
        for (const share of [from, to]) {
          const t = clamp((share * whole - done) / length, 1);
          found.push(points[k].map((x, axis) => x + t * (points[k + 1][axis] - x)));
        }
      }
      done += length;
    });
    return found.length ? found : [points.at(-1)];
  }

  // What stays still. Wider routes lie under narrower ones, so that each shows where they share a street.
  L.polygon(plan.zone, { color: "#D55E00", weight: 1, fillOpacity: 0.08, interactive: false }).addTo(map);
  const hazard = L.polygon([], { color: "#8E7CC3", weight: 1, interactive: false }).addTo(map);
  line(plan.streets.map(([, points]) => points), { color: "#C4C4C4", weight: 1.5 });
  for (const x of plan.corridors) x.drawn = line(x.line, { color: "#F2A15F", weight: 14, lineCap: "butt" }, x.text);
  for (const x of plan.closed) line(x.line, { color: "#222", weight: 5, dashArray: "1 8" }, x.text);
  const routes = plan.routes.sort((a, b) => b.people - a.people);
  for (const route of routes) {
    route.style = { color: route.colour, weight: 2 + 6 * Math.sqrt(route.people / routes[0].people) };
    if (route.walk) route.style.dashArray = `0 ${1.6 * route.style.weight}`;
    route.drawn = line(route.line, route.style, route.text);
  }
  for (const way of plan.ways) way.drawn = line(way.line, { color: "#009E73", weight: 2, dashArray: "7 5" }, way.text);
  const mostLeft = plan.left.reduce((most, x) => Math.max(most, x.people), 30);
  for (const x of plan.left) {
    const look = { radius: 1 + 8 * Math.sqrt(x.people / mostLeft), stroke: false, color: "#B00020", fillOpacity: 0.15 + 0.7 * x.share };
    L.circleMarker(x.line[0], look).bindPopup(() => element("", `${x.text}\n${count(x.people)} left here`)).addTo(map);
  }
  for (const place of plan.places) {
    const tag = element(`tag ${place.table}`, place.tag, place.colour ? { borderColor: place.colour } : {});
    place.marker = label(place.point, tag, { interactive: true, keyboard: true, zIndexOffset: 2000, title: place.name });
    place.marker.bindPopup(() => element("", [place.name, caption(place), place.note].filter(Boolean).join("\n"))).addTo(map);
  }

  // How many are at a place now. A move [first, last, rate] brings `rate` in each of those steps.
  function caption(place) {
    if (now === null || place.table === "depots") return place.caption;
    const moved = place.moves.map(([first, last, rate]) => rate * clamp(Math.floor(now - first) + 1, last - first + 1));
    const word = { sources: "still here", pickups: "waiting", shelters: "sheltered" }[place.table];
    return `${count(moved.reduce((a, b) => a + b, place.start))} ${word}`;
  }

  // Names and arrows are set afresh for each view, wherever there is room.
  const labels = L.layerGroup().addTo(map);
  function relabel() {
    labels.clearLayers();
    const size = map.getSize(), view = map.getBounds(), taken = [];
    const pixel = (point) => map.latLngToContainerPoint(point), point = (p) => map.containerPointToLatLng(p);
    const inView = (p, w = 0, h = 0) => p.x > w && p.y > h && p.x < size.x - w && p.y < size.y - h;
    const free = (p, w, h) => inView(p, w, h) && taken.every(([q, a, b]) => Math.abs(p.x - q.x) >= w + a || Math.abs(p.y - q.y) >= h + b);
    const claim = (p, w, h) => free(p, w, h) && taken.push([p, w, h]);
    // A place's tag moves aside, on a thread, if another is in its way. In a crowd it shrinks to a dot.
    const near = plan.places.filter((place) => view.contains(place.point));
    near.sort((a, b) => (a.table === "sources") - (b.table === "sources"));
    for (const place of near) {
      const p = pixel(place.point), w = 5 + 4.5 * place.tag.length;
      const tries = place.table !== "sources" || near.length <= FEW_PLACES ? 60 : 0;
      const spiral = Array.from({ length: tries }, (_, k) => L.point(Math.cos(2.4 * k), Math.sin(2.4 * k)).multiplyBy(9 * Math.sqrt(k)));
      place.pixel = spiral.map((shift) => p.add(shift)).find((q) => claim(q, w, 10));
      place.marker.getElement().classList.toggle("dot", !place.pixel);
      place.marker.setZIndexOffset(place.pixel ? 2000 : -1000);
      place.pixel ??= p;
      place.marker.setLatLng(point(place.pixel));
      if (!place.pixel.equals(p)) L.polyline([place.point, point(place.pixel)], { color: "#222", weight: 1, interactive: false }).addTo(labels);
    }

    // Points at even gaps along a line, each with the line's direction there.
    function* along(points, first, gap) {
      const pixels = points.map(pixel);
      for (let k = 1, next = first; k < pixels.length; k++) {
        const a = pixels[k - 1], step = pixels[k].subtract(a), length = Math.hypot(step.x, step.y);
        for (; next < length; next += gap) yield [a.add(step.multiplyBy(next / length)), Math.atan2(step.y, step.x)];
        next -= length;
      }
    }
    const visible = (way) => view.intersects(way.drawn.getBounds());
    for (const corridor of plan.corridors.filter(visible)) {
      const spots = [...along(corridor.line, 1, 12)].map(([p]) => p).filter((p) => inView(p));
      const spot = [...spots.slice(spots.length >> 1), ...spots].find((p) => claim(p, 11, 9));
      if (spot) label(point(spot), element("corridor", corridor.number), { zIndexOffset: 1500 }).addTo(labels);
    }
    const named = new Map();
    function nameStreets(streets, shortest) {
      const seen = streets.filter(([name, points]) => name && points.some((p) => view.contains(p)));
      const spans = seen.map(([name, points]) => [name, points, pixel(points[0]).distanceTo(pixel(points.at(-1)))]);
      for (const [name, points, span] of spans.sort((a, b) => b[2] - a[2])) {
        const half = 3.3 * name.length, others = named.get(name) ?? [];
        if (named.size >= MOST_LABELS || span < shortest(half)) continue;
        const spots = [...along(points, Math.min(span / 2, 100), 30)].flatMap((spot) => [[...spot, 12], [...spot, -12]]);
        for (const [middle, angle, side] of spots) {
          const upright = Math.atan(Math.tan(angle)), sin = Math.sin(upright), cos = Math.cos(upright);
          const p = middle.add([side * sin, -side * cos]);
          const letters = Array.from({ length: 1 + half / 6 }, (_, k) => p.add([cos * (12 * k - half), sin * (12 * k - half)]));
          if (others.every((q) => q.distanceTo(p) > 300) && letters.every((q) => free(q, 5, 5))) {
            taken.push(...letters.map((q) => [q, 6, 6]));
            label(point(p), element("street", name, { rotate: `${upright}rad` })).addTo(labels);
            named.set(name, [...others, p]);
            break;
          }
        }
      }
    }

    // Room goes first to the places' names, then to the streets in use, the arrows and the other streets.
    for (const place of plan.places) place.text = null;
    for (const place of near.length > FEW_PLACES ? near.filter((x) => x.table !== "sources") : near) {
      const lines = `${place.name}\n${place.caption}`.split("\n"), h = 8 * lines.length;
      const w = 4 + 3.6 * Math.max(...lines.map((text) => text.length)), side = w + 6 + 4.5 * place.tag.length;
      const spot = [[0, -11 - h], [0, 11 + h], [side, 0], [-side, 0]].map((shift) => place.pixel.add(shift)).find((p) => claim(p, w, h));
      if (spot) label(point(spot), (place.text = element("name", "")), { zIndexOffset: 1000 }).addTo(labels);
    }
    recount();
    nameStreets(plan.streets.slice(0, plan.used), () => 12);
    let arrows = 0;
    for (const [k, way] of [...plan.corridors, ...routes, ...plan.ways].filter(visible).slice(0, MOST_ARROWS).entries()) {
      for (const [p, angle] of arrows < MOST_ARROWS ? along(way.line, 20 + ((k * 37) % 60), ARROW_GAP) : []) {
        if (claim(p, 9, 9) && ++arrows) {
          label(point(p), element("arrow", "", { background: way.colour ?? "#8A3C00", rotate: `${angle}rad` })).addTo(labels);
        }
      }
    }
    nameStreets(plan.streets.slice(plan.used), (half) => 0.7 * half);
  }
  function recount() {
    for (const place of plan.places) if (place.text) place.text.textContent = `${place.name}\n${caption(place)}`;
  }

  // What moves: the hazard, the stretch of each route that has people on it, and the buses.
  const moving = L.layerGroup().addTo(map);
  function show(time) {
    now = time;
    moving.clearLayers();
    byId("clock").value = now === null ? "" : clock(now);
    byId("time").value = now ?? 0;
    const frame = plan.hazard.findLast(([at]) => now === null || at <= now)?.[0];
    hazard.setLatLngs(plan.hazard.filter(([at]) => at === frame).map(([, rings]) => rings));
    hazard.setStyle({ fillOpacity: now === null ? 0.15 : 0.45 });
    for (const way of [...routes, ...plan.ways]) way.drawn.setStyle({ opacity: now === null ? 0.9 : 0.15 });
    for (const route of now === null ? [] : routes) {
      for (const [first, last, takes] of route.runs.filter(([a, b, t]) => a - 1 < now && now < b + t)) {
        const [tail, head] = [now - last, now - first + 1].map((gone) => clamp(gone / (takes || 1e-9), 1));
        L.polyline(part(route.line, tail, head), { ...route.style, interactive: false }).addTo(moving);
      }
    }
    for (const [b, drives] of now === null ? [] : plan.buses.entries()) {
      if (!drives.length) continue;
      const [leave, reach, way, loaded] = drives.findLast((drive) => drive[0] <= now) ?? drives[0];
      const share = now >= reach ? 1 : clamp((now - leave) / (reach - leave), 1);
      const badge = element(loaded && share < 1 ? "bus loaded" : "bus", b + 1);
      label(part(plan.ways[way].line, share, share)[0], badge, { zIndexOffset: 0 < share && share < 1 ? 3000 : 0 }).addTo(moving);
    }
    recount();
  }

  let player = null;
  function play(on) {
    clearInterval(player);
    byId("play").textContent = on ? "Pause" : "Play";
    if (on && (now === null || now >= plan.end)) show(0);
    const tick = () => (now >= plan.end ? play(false) : show(Math.min(plan.end, now + plan.end / PLAY_SECONDS / 10)));
    player = on ? setInterval(tick, 100) : null;
  }
  byId("time").max = plan.end;
  byId("time").oninput = (event) => { play(false); show(Number(event.target.value)); };
  byId("play").onclick = () => play(player === null);
  byId("whole").onclick = () => { play(false); show(null); map.fitBounds(plan.bounds, { padding: [35, 35] }); };
  map.on("moveend", relabel);
  relabel();
  show(null);
})();
