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
.met,.ahead{fill:#2f81d6}.share{fill:#9cc4ea}.missed,.behind{fill:#e06c1f}
.series0{fill:#2f81d6;stroke:#2f81d6}.series1{fill:#e06c1f;stroke:#e06c1f}.series2{fill:#8c959f;stroke:#8c959f}.curve{fill:none;stroke-width:2}.end{text-anchor:end}
@media(prefers-color-scheme:dark){text{fill:#e6edf3}.page{fill:#0d1117}.grid{stroke:#30363d}.goal{stroke:#e6edf3}.share{fill:#2a527c}}`

var barClasses = map[Verdict]string{Met: "met", MetByShare: "share", Missed: "missed"}

// A plot is an SVG image. Its bars are on a scale of doublings.
type plot struct {
	bytes.Buffer
	low, high float64 // the scale's ends, as powers of two
}

// plot has a bar for each row whose goal is a ratio to the better peer.
func (r *Report) plot() []byte {
	return r.bars(byGroup(slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return o.Lead <= 0 })), true)
}

func (p *plot) begin(height int, title, subtitle string) {
	fmt.Fprintf(p, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">`+"\n", plotWidth, height)
	fmt.Fprintf(p, "<title>%s</title>\n<style>%s</style>\n", html.EscapeString(title), plotStyle)
	fmt.Fprintln(p, `<rect class="page" width="100%" height="100%" rx="6"/>`)
	p.text("title", margin, 24, title)
	p.text("", margin, 43, subtitle)
}

func (p *plot) end() []byte {
	fmt.Fprintln(p, "</svg>")
	return p.Bytes()
}

// lead is how many times better darter did: as it was judged, or else by the figures that the row shows.
func (o Outcome) lead(judged bool) float64 {
	switch {
	case judged:
		return o.Lead
	case o.IsRate:
		return o.peerPair().Ratio()
	}
	return 1 / o.peerPair().Ratio()
}

func (r *Report) bars(chapters []chapter, withGoals bool) []byte {
	p := plot{low: -1, high: 1}
	bottom := plotTop
	for _, c := range chapters {
		bottom += lineHeight * (1 + len(c.rows))
		for _, o := range c.rows {
			p.fit(o.lead(withGoals))
			if withGoals {
				p.fit(o.GoalLead)
			}
		}
	}
	p.low, p.high = max(p.low, -3), min(p.high, 4) // an outlier must not squeeze the rest

	subtitle := r.Machine + ". Left of 1×, darter loses."
	if withGoals {
		subtitle += " “CPU” marks rows judged by CPU per request, where the load generator was the limit."
	}
	p.begin(bottom+2*margin, "How many times better darter is than the better of "+r.Peers, subtitle)
	if withGoals {
		p.legend(62)
	} else {
		p.text("", margin, 62, "Where lower is better, a bar is the peer's figure over darter's.")
	}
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
	for _, c := range chapters {
		p.text("group", margin, y, c.heading)
		for _, o := range c.rows {
			y += lineHeight
			p.row(o, y, withGoals)
		}
		y += lineHeight
	}
	return p.end()
}

func (p *plot) fit(lead float64) {
	p.low = min(p.low, math.Floor(math.Log2(lead)))
	p.high = max(p.high, math.Ceil(math.Log2(lead)))
}

func (p *plot) legend(y int) {
	for i, entry := range [][2]string{{"met", "goal met"}, {"share", "met by its share"}, {"missed", "goal missed"}} {
		x := margin + 160*i
		p.bar(entry[0], x, x+14, y)
		p.text("", x+20, y, entry[1])
	}
	p.line("goal", margin+487, y-7, y+7)
	p.text("", margin+500, y, "goal")
}

func (p *plot) row(o Outcome, y int, withGoal bool) {
	lead := o.lead(withGoal)
	label, value := []rune(o.Title), fmt.Sprintf("%.2f×", lead)
	unit := " (" + o.Unit + ")"
	if !o.IsRate {
		unit = " (" + o.Unit + ", lower is better)"
	}
	if room := labelRunes - len([]rune(unit)); len(label) > room {
		label = append(label[:room-1], '…')
	}
	class := "ahead"
	if withGoal {
		class = barClasses[o.Verdict]
	} else if lead < 1 {
		class = "behind"
	}
	if withGoal && o.ByCPU {
		value += " CPU"
	}
	p.text("", margin+10, y, string(label)+unit)
	p.bar(class, p.x(1), p.x(lead), y)
	if withGoal {
		p.line("goal", p.x(o.GoalLead), y-7, y+7)
	}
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
