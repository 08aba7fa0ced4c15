package report

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
)

// The plot's layout, in pixels.
const (
	plotWidth  = 980
	plotTop    = 96
	margin     = 16
	lineHeight = 17
	axisLeft   = 560
	axisRight  = 880
	labelRunes = 92 // that fit left of the axis
)

// The plot brings its own background, since an image cannot tell what page it is on.
const plotStyle = `text{font:11px system-ui,Helvetica,Arial,sans-serif;fill:#1f2328}
.page{fill:#fff}.title{font-size:15px}.title,.group{font-weight:700}.tick{text-anchor:middle}
.grid{stroke:#d8dee4}.even{stroke:#6e7781}.goal{stroke:#1f2328;stroke-width:2}
.met{fill:#2f81d6}.floor{fill:#9cc4ea}.missed{fill:#e06c1f}
@media(prefers-color-scheme:dark){text{fill:#e6edf3}.page{fill:#0d1117}.grid{stroke:#30363d}.goal{stroke:#e6edf3}.floor{fill:#2a527c}}`

var barClasses = map[Verdict]string{Met: "met", MetByFloor: "floor", Missed: "missed"}

// A plot has a bar for each row whose goal is a ratio to Redis, on a scale of doublings.
type plot struct {
	bytes.Buffer
	low, high float64 // the scale's ends, as powers of two
}

func (r *Report) plot() []byte {
	rows := slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return o.Lead <= 0 })
	p := plot{low: -1, high: 1}
	for _, o := range rows {
		p.low = min(p.low, math.Floor(math.Log2(min(o.Lead, o.GoalLead))))
		p.high = max(p.high, math.Ceil(math.Log2(max(o.Lead, o.GoalLead))))
	}
	p.low, p.high = max(p.low, -3), min(p.high, 4) // an outlier must not squeeze the rest
	groups := byGroup(rows)
	bottom := plotTop + lineHeight*(len(rows)+len(groups))

	fmt.Fprintf(&p, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">`+"\n", plotWidth, bottom+2*margin)
	fmt.Fprintf(&p, "<title>darter beside Redis</title>\n<style>%s</style>\n", plotStyle)
	fmt.Fprintln(&p, `<rect class="page" width="100%" height="100%" rx="6"/>`)
	p.text("title", margin, 24, "How many times better darter is than Redis "+r.Redis)
	p.text("", margin, 43, r.Machine+". Left of 1×, darter loses. “CPU” marks rows judged by CPU per request, where the load generator was the limit.")
	p.legend(62)
	for power := p.low; power <= p.high; power++ {
		class, x := "grid", p.x(math.Exp2(power))
		if power == 0 {
			class = "even"
		}
		p.line(class, x, plotTop, bottom)
		p.text("tick", x, plotTop-10, fmt.Sprintf("%g×", math.Exp2(power)))
		p.text("tick", x, bottom+10, fmt.Sprintf("%g×", math.Exp2(power)))
	}
	y := plotTop + lineHeight/2
	for _, rows := range groups {
		p.text("group", margin, y, rows[0].group())
		for _, o := range rows {
			y += lineHeight
			p.row(o, y)
		}
		y += lineHeight
	}
	fmt.Fprintln(&p, "</svg>")
	return p.Bytes()
}

func (p *plot) legend(y int) {
	for i, entry := range [][2]string{{"met", "goal met"}, {"floor", fmt.Sprintf("met at %g of the floor", floorShare)}, {"missed", "goal missed"}} {
		x := margin + 160*i
		p.bar(entry[0], x, x+14, y)
		p.text("", x+20, y, entry[1])
	}
	p.line("goal", margin+487, y-7, y+7)
	p.text("", margin+500, y, "goal")
}

func (p *plot) row(o Outcome, y int) {
	label, unit, value := []rune(o.Title), "", fmt.Sprintf("%.2f×", o.Lead)
	if !o.IsRate {
		unit = " (" + o.Unit + ")"
	}
	if room := labelRunes - len([]rune(unit)); len(label) > room {
		label = append(label[:room-1], '…')
	}
	if o.ByCPU {
		value += " CPU"
	}
	p.text("", margin+10, y, string(label)+unit)
	p.bar(barClasses[o.Verdict], p.x(1), p.x(o.Lead), y)
	p.line("goal", p.x(o.GoalLead), y-7, y+7)
	p.text("", axisRight+margin, y, value)
}

func (p *plot) x(lead float64) int {
	share := (math.Log2(lead) - p.low) / (p.high - p.low)
	return axisLeft + int(math.Round(min(max(share, 0), 1)*(axisRight-axisLeft)))
}

// bar and text take the y of their middle.
func (p *plot) bar(class string, from, to, y int) {
	fmt.Fprintf(p, `<rect class="%s" x="%d" y="%d" width="%d" height="10"/>`+"\n", class, min(from, to), y-5, max(from-to, to-from, 2))
}

func (p *plot) text(class string, x, y int, text string) {
	fmt.Fprintf(p, `<text class="%s" x="%d" y="%d">%s</text>`+"\n", class, x, y+4, html.EscapeString(text))
}

func (p *plot) line(class string, x, top, bottom int) {
	fmt.Fprintf(p, `<path class="%s" d="M%d %dV%d"/>`+"\n", class, x, top, bottom)
}
