// The document arrives as JSON, so its strings are never read as markup.
#let doc = json(bytes(sys.inputs.text))
#let (ink, soft, blue, amber) = ("#1b1f24", "#555c66", "#0b4f8a", "#a65a00").map(rgb)
#let mono(size, body) = text(font: "DejaVu Sans Mono", size: size, body)

#set document(title: doc.title, description: doc.genre)
#set text(font: ("Libertinus Serif", "Noto Sans CJK SC"), size: 10.5pt, fill: ink, lang: "en", ligatures: false)
#set page(paper: "a4", margin: (x: 20mm, top: 20mm, bottom: 22mm), footer: context {
  set text(size: 8pt, fill: soft)
  [Plan hash #mono(7pt, doc.plan_hash) #h(1fr) Page #counter(page).display("1 of 1", both: true)]
})
#show heading.where(level: 1): it => block(
  width: 100%, above: 18pt, below: 9pt, inset: (bottom: 4pt), sticky: true,
  stroke: (bottom: 1pt + blue), text(size: 13.5pt, it.body),
)
#show heading.where(level: 2): set text(size: 11pt)

// Typst remembers a function's result, so each pattern is compiled once.
#let long-word(letters) = regex("[!-~\u{c0}-\u{52f}]{" + str(letters) + ",}")
// Boxes let a long name break anywhere without adding characters to it.
#let words(body, longest: 30) = {
  show long-word(longest): it => it.text.clusters().map(box).join()
  body
}
#let caption(body) = block(sticky: true, above: 14pt, below: 6pt, strong(words(body)))
#let note(body) = block(above: 7pt, breakable: body.len() > 1500, text(size: 8.5pt, fill: soft, words(body)))

#let callout(b) = block(
  width: 100%, inset: (x: 10pt, y: 8pt), above: 8pt, below: 8pt,
  fill: rgb(if b.tone == "finding" { "#edf3f9" } else { "#fff7ea" }),
  stroke: if b.tone == "finding" { (left: 3pt + blue) } else { (left: 3pt + amber, rest: 0.5pt + amber) },
  {
    set text(size: if b.tone == "finding" { 10.5pt } else { 9.5pt })
    set par(spacing: 8pt)
    block(sticky: true, below: 7pt, strong(b.title))
    for line in b.lines { par(words(line)) }
  },
)

#let facts(b) = grid(
  columns: (36mm, 1fr), row-gutter: 6pt,
  ..b.facts.map(f => (
    text(size: 9.5pt, fill: soft, f.term),
    if f.is_hash { mono(8pt, f.text) } else { text(size: 9.5pt, words(f.text)) },
  )).flatten(),
)

#let data-table(b) = {
  let across = b.header.len()
  let widest(column) = calc.max(..b.rows.filter(r => r.len() > 1).map(r => measure(text(size: 9pt, r.at(column))).width), 0pt)
  let longest-word(column) = calc.max(..b.header.at(column).split().map(w => calc.min(measure(text(size: 9pt, strong(w))).width, 24mm)))
  let cells(row) = if row.len() == 1 {
    // As a subheader it stays with the rows below it.
    (table.header(level: 2, table.cell(colspan: across, fill: rgb("#f3f5f7"), strong(words(row.first())))),)
  } else {
    row.enumerate().map(((i, cell)) => if i < b.text_columns { words(cell, longest: 18) } else { cell })
  }
  // A footer is never split, so with the last row in it the note cannot start a page alone.
  let ties = b.note != "" and b.rows.len() > 1 and b.rows.last().len() > 1 and b.rows.last().join().len() < 1500
  let held = if ties { b.rows.slice(-1) } else { () }
  caption(b.caption)
  set text(size: 9pt)
  show regex("\(\S+ CI\)"): box
  set table.cell(breakable: false) if b.rows.flatten().all(cell => cell.len() < 1500)
  context {
    let needed = range(b.text_columns, across).map(i => calc.max(widest(i), longest-word(i)) + 9pt)
    // Spare width goes to the figures; where there is none, they wrap.
    let worded = range(b.text_columns).map(i => calc.min(widest(i) + 9pt, 70mm))
    let spare = (170mm - worded.sum() - needed.sum(default: 0pt)) / calc.max(needed.len(), 1)
    let squeeze = calc.min(1, (170mm - worded.map(w => calc.min(w, 30mm)).sum()) / needed.sum(default: 1pt))
    let whole = table(
      columns: range(b.text_columns).map(i => calc.clamp((widest(i) + 9pt).mm(), 24, 70) * 1fr) + needed.map(w => w * squeeze + calc.max(spare, 0pt)),
      align: (x, y) => (if x < b.text_columns { left } else { right }) + (if y == 0 { bottom } else { top }),
      inset: (x: 4pt, y: 4pt),
      stroke: (x, y) => (top: if y == 0 { 0.9pt } else if y == 1 { 0.5pt } else { 0.3pt + rgb("#dfe3e8") }),
      table.header(..b.header.map(cell => strong(words(cell, longest: 16)))),
      ..b.rows.slice(0, b.rows.len() - held.len()).map(cells).flatten(),
      if b.note == "" { table.hline(stroke: 0.9pt) } else {
        table.footer(repeat: false, ..held.map(cells).flatten(), table.cell(colspan: across, align: left, stroke: (top: 0.9pt), inset: (x: 0pt, top: 6pt, bottom: 0pt), note(b.note)))
      },
    )
    block(breakable: measure(whole, width: 170mm).height > 95mm, whole)
  }
}

#let dot(filled) = circle(radius: 2.6pt, fill: if filled { blue } else { white }, stroke: 0.9pt + if filled { blue } else { amber })

#let plot(b) = {
  let grouped = b.rows.any(row => row.indented)
  let strip(marks) = {
    let guide(at, dash) = place(dx: at * 1%, line(angle: 90deg, length: 100%, stroke: (paint: soft, thickness: 0.5pt, dash: dash)))
    guide(b.null, none)
    for margin in b.margins { guide(margin, "dashed") }
    for (i, mark) in marks.enumerate() {
      let (dy, stroke) = ((-5.5pt, 1.6pt + blue), (5.5pt, 0.7pt + amber)).at(i)
      place(horizon, dx: mark.low * 1%, dy: dy, line(length: (mark.high - mark.low) * 1%, stroke: stroke))
      place(horizon, dx: mark.at * 1% - 2.6pt, dy: dy, dot(i == 0))
    }
  }
  let cells(row) = {
    let label = pad(left: if row.indented { 8pt } else { 0pt }, text(weight: if grouped and row.marks.len() > 0 and not row.indented { "bold" } else { "regular" }, words(row.label, longest: 22)))
    if row.marks.len() == 0 { return (grid.cell(colspan: 3, emph(label)),) }
    (label, grid.cell(inset: 0pt, align: left + top, strip(row.marks)),
      align(right)[#text(fill: blue, row.marks.at(0).text)~#box(dot(true)) \ #text(fill: amber, row.marks.at(1).text)~#box(dot(false))])
  }
  let axis = block(width: 100%, height: 14pt, {
    place(line(length: 100%, stroke: 0.6pt))
    for (at, label) in b.ticks {
      place(dx: at * 1%, line(angle: 90deg, length: 3pt, stroke: 0.6pt))
      place(dx: at * 1% - 40pt, dy: 6pt, box(width: 80pt, align(center, text(size: 8pt, label))))
    }
  })
  show figure: set block(breakable: b.rows.len() > 16)
  caption(b.caption)
  figure(alt: b.alt, {
    set text(size: 9pt)
    set par(leading: 5pt)
    grid(
      columns: (27fr, 43fr, 30fr), column-gutter: 8pt, inset: (y: 4.5pt), align: left + horizon,
      ..b.rows.map(cells).flatten().map(c => if c.func() == grid.cell { c } else { grid.cell(breakable: false, c) }),
      grid.footer([], grid.cell(inset: 0pt, axis), [], grid.cell(colspan: 3, align: center,
        text(size: 8pt, fill: soft)[#words(b.axis). #h(4pt) #box(dot(true)) adjusted #h(4pt) #box(dot(false)) unadjusted])),
    )
  })
}

#let colour(i) = (amber, blue, ..("#00785a", "#8a3d7b", "#444444", "#b3261e").map(rgb)).at(calc.rem(i, 6))
#let trace(i) = {
  let dashes = ((4, 2), none, (1.3, 1.3), (5.5, 1.5, 1.3, 1.5), (8, 2), (2.7, 2.7)).at(calc.rem(i + calc.quo(i, 6), 6))
  (paint: colour(i), thickness: 1.2pt, dash: if dashes != none { dashes.map(d => d * 1pt) })
}
#let swatch(i) = box(baseline: -2.5pt, line(length: 18pt, stroke: trace(i)))
#let legend(entries) = block(below: 9pt, entries.map(((mark, name)) => box[#mark #h(1pt) #words(name)]).join([ #h(9pt)]))

#let chart(b) = {
  let (width, height, indent) = (139mm, 56mm, 24mm)
  let at(x, y) = (x * width / 100, (100 - y) * height / 100)
  let rule(from, to, stroke) = place(line(start: at(..from), end: at(..to), stroke: stroke))
  let centred(x, dy, body) = place(dx: x * width / 100 - 40pt, dy: dy, box(width: 80pt, align(center, text(size: 8pt, body))))
  let guide = (paint: soft, thickness: 0.6pt, dash: "densely-dotted")
  let area = block(width: width, height: height + 16pt, {
    for (y, label) in b.y_ticks {
      rule((0, y), (100, y), 0.4pt + rgb("#dfe3e8"))
      place(dx: -64pt, dy: at(0, y).at(1) - 2.6pt, box(width: 60pt, align(right, text(size: 8pt, label))))
    }
    for (i, series) in b.series.enumerate().filter(((_, s)) => s.band.len() > 0) {
      place(polygon(fill: colour(i).transparentize(88%), ..series.band.map(p => at(..p))))
    }
    for y in b.across { rule((0, y), (100, y), guide) }
    for x in b.upright { rule((x, 0), (x, 100), guide) }
    rule((0, 0), (0, 100), 0.6pt)
    rule((0, 0), (100, 0), 0.6pt)
    for (x, label) in b.x_ticks {
      rule((x, 0), (x, -2), 0.6pt)
      centred(x, height + 6pt, label)
    }
    for (i, series) in b.series.enumerate().filter(((_, s)) => s.points.len() > 0) {
      let points = series.points.map(p => at(..p))
      place(curve(stroke: trace(i), curve.move(points.first()), ..points.slice(1).map(curve.line)))
      for (x, low, high) in series.whiskers { rule((x, low), (x, high), 0.6pt + colour(i)) }
      if series.dotted { for (x, y) in points { place(dx: x - 2pt, dy: y - 2pt, circle(radius: 2pt, fill: colour(i))) } }
    }
  })
  caption(b.caption)
  block(breakable: b.series.len() > 24, {
    set text(size: 9pt)
    legend(b.series.enumerate().map(((i, series)) => (swatch(i), series.label)))
    block(below: 9pt, words(b.y_title))
    pad(left: indent, block(width: width, figure(alt: b.alt, align(left, area))))
    block(above: 3pt, inset: (left: indent), width: width + indent, align(center, words(b.x_title)))
    if b.counts.len() > 0 { block(above: 4pt, below: 5pt, b.counts_title) }
    for (i, row) in b.counts.enumerate() {
      block(spacing: 0pt, height: 11pt, inset: (left: indent), {
        let name = text(size: 8pt, fill: colour(i), b.series.at(i).label)
        context if b.series.all(s => measure(text(size: 8pt, s.label)).width < indent - 5mm) {
          place(dx: -indent, name)
        } else { place(dx: -indent, dy: 2.6pt, line(length: 18pt, stroke: trace(i))) }
        for ((x, _), label) in b.x_ticks.zip(row) { centred(x, 0pt, text(fill: colour(i), label)) }
      })
    }
    if b.note != "" { note(b.note) }
  })
}

#let bars(b) = {
  let bar(segments) = block(stroke: 0.5pt + soft, stack(dir: ltr, ..segments.zip(b.levels).filter(((s, _)) => s.width > 0).map(
    ((segment, (_, fill, dark))) => block(
      width: segment.width * 1.28mm, height: 22pt, fill: rgb(fill), stroke: 0.4pt + white,
      align(center + horizon, text(size: 8pt, fill: if dark { white } else { ink }, segment.text)),
    ),
  )))
  caption(b.caption)
  block(breakable: b.bars.len() > 12, {
    set text(size: 9pt)
    legend(b.levels.map(((name, fill, _)) => (box(width: 7pt, height: 7pt, fill: rgb(fill), stroke: 0.4pt + soft), name)))
    show figure: set block(breakable: true)
    figure(alt: b.alt, grid(columns: (1fr, 128.5mm), gutter: 6pt, align: left + horizon,
      ..b.bars.map(((label, segments)) => (words(label, longest: 18), bar(segments))).flatten()))
    if b.note != "" { note(b.note) }
  })
}

#let squares(b) = {
  let square(s) = grid.cell(
    fill: if s.shaded { rgb("#cfe0f0") }, inset: 0pt, stroke: 0.3pt + rgb("#c9ced6"),
    block(width: 100%, inset: (y: 4pt), stroke: if s.framed { 1.3pt + ink }, outset: -0.6pt, if s.shaded { strong(s.text) } else { s.text }),
  )
  let width = calc.min(154mm / b.columns.len(), 26mm)
  caption(b.caption)
  block(breakable: false, {
    set text(size: 9pt)
    block(below: 6pt, [↓ #words(b.y_title)])
    text(size: 8pt, grid(
      columns: (16mm,) + (width,) * b.columns.len(), align: center + horizon, inset: (y: 4pt),
      ..b.rows.map(((label, row)) => (label, ..row.map(square))).flatten(), [], ..b.columns,
    ))
    block(above: 4pt, inset: (left: 16mm), align(left, [#words(b.x_title) →]))
    note(b.note)
  })
}

#let flow(b) = {
  let lines(held) = words(longest: 20, (strong(held.first()), ..held.slice(1)).map(l => [#l]).join(linebreak()))
  let framed(held) = block(stroke: 0.6pt, inset: 6pt, lines(held))
  let stem = align(center, line(angle: 90deg, length: 10pt, stroke: 0.6pt))
  caption(b.caption)
  set text(size: 9pt)
  block(breakable: b.arms.len() > 8, {
    set block(spacing: 0pt)
    align(center, framed(b.received))
    if b.left_out.len() == 0 { stem } else {
      grid(columns: (50%, 14pt, 1fr), align: left + horizon, [],
        grid.cell(stroke: (left: 0.6pt), line(length: 100%, stroke: 0.6pt)), pad(y: 6pt, framed(b.left_out)))
    }
    align(center, framed(b.randomised))
    for (i, arms) in b.arms.chunks(4).enumerate() {
      let row(stage) = (stem,) * arms.len() + arms.map(arm => grid.cell(stroke: 0.6pt, inset: 6pt, lines(arm.at(stage))))
      if i == 0 { stem } else { pad(top: 10pt, bottom: 4pt, align(center, emph[Further arms])) }
      align(center, line(length: (100% + 8pt) * (1 - 1 / arms.len()), stroke: 0.6pt))
      grid(columns: (1fr,) * arms.len(), column-gutter: 8pt, align: center,
        ..range(arms.first().len()).map(row).flatten())
    }
  })
}

#text(size: 9pt, fill: blue, weight: "bold", upper(doc.genre))
#block(above: 8pt, below: 12pt, text(size: if doc.title.len() > 150 { 14pt } else { 19pt }, weight: "bold", words(doc.title)))
#for b in doc.blocks {
  if b.kind == "heading" { heading(level: b.level, b.text) }
  else if b.kind == "paragraph" { par(words(b.text)) }
  else if b.kind == "note" { note(b.text) }
  else if b.kind == "items" { enum(..b.items.map(words)) }
  else if b.kind == "code" { block(width: 100%, inset: 7pt, fill: rgb("#f3f5f7"), breakable: false, mono(8pt, b.text)) }
  else if b.kind == "facts" { block(breakable: b.facts.map(f => f.text.len()).sum() > 1200, facts(b)) }
  else { (callout: callout, table: data-table, plot: plot, chart: chart, bars: bars, grid: squares, flow: flow).at(b.kind)(b) }
}
