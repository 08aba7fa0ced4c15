package geo

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/zsets"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/geo"
	"github.com/darterdb/darter/shard/zset"
)

// match is a place that a search has found. Its member points into the set.
type match struct {
	member   []byte
	score    float64
	distance float64 // in meters
}

func searching(form form) command.Handler {
	return func(c *command.Call) error {
		q := query{form: form}
		if err := q.parse(c); err != nil {
			return err
		}
		matches := q.arrange(q.search(c.Meter()))
		if q.destination == 0 {
			q.write(c.Reply, matches)
			return nil
		}
		result := zsets.NewResult(c)
		for _, m := range matches {
			if q.storeDistance {
				m.score = m.distance / q.unit
			}
			result.Add(m.member, m.score)
		}
		if q.polygon != nil {
			result.ExpectLog(c)
		}
		zsets.Store(c, c.Args[q.destination], &result, zsets.Limits(c.Config()))
		if q.polygon != nil {
			zsets.LogStored(c, c.Args[q.destination])
		}
		return c.Reply.Count(len(matches))
	}
}

func (q *query) shape() geo.Shape {
	switch {
	case q.polygon != nil:
		return geo.Polygon(q.polygon)
	case q.byBox:
		return geo.Box(q.centre, q.width*q.unit, q.height*q.unit)
	}
	return geo.Circle(q.centre, q.radius*q.unit)
}

// search holds little more than twice the matches that COUNT asks for.
func (q *query) search(meter *headroom.Meter) (matches []match) {
	const minSurplus = 1024
	shape := q.shape()
	for _, scores := range shape.Cover() {
		span := q.places.ByScore(zset.ScoreBound{Score: scores.Low}, zset.ScoreBound{Score: scores.High, Exclusive: true})
		for member, score := range q.places.Range(span, false) {
			if distance, ok := shape.Contains(geo.FromScore(score)); ok {
				matches = headroom.Append(meter, matches, match{member, score, distance})
			}
			if q.firstFound && int64(len(matches)) == q.count {
				return matches
			}
			if q.count > 0 && int64(len(matches)-minSurplus)/2 > q.count {
				matches = q.arrange(matches)
			}
		}
	}
	return matches
}

// arrange sorts the matches and applies COUNT, which without ANY means the nearest.
func (q *query) arrange(matches []match) []match {
	order := q.order
	if order == 0 && q.count > 0 && !q.firstFound {
		order = 1
	}
	if order != 0 {
		slices.SortStableFunc(matches, func(a, b match) int { return order * cmp.Compare(a.distance, b.distance) })
	}
	if q.count > 0 && q.count < int64(len(matches)) {
		return matches[:q.count]
	}
	return matches
}

func (q *query) write(reply *resp.Writer, matches []match) {
	details := q.details()
	reply.Array(len(matches))
	for _, m := range matches {
		if details > 0 {
			reply.Array(1 + details)
		}
		reply.Bulk(m.member)
		if q.withDistance {
			writeDistance(reply, m.distance/q.unit)
		}
		if q.withHash {
			reply.Int(int64(m.score))
		}
		if q.withPoint {
			writePoint(reply, geo.FromScore(m.score))
		}
	}
}
