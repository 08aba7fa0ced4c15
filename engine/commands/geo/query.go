package geo

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/geo"
	"github.com/darterdb/darter/shard/zset"
)

// form is how a search command says where to look.
type form uint8

const (
	aroundPoint form = iota
	aroundMember
	byOptions
)

// query is a search's arguments, and the set that it searches.
type query struct {
	form   form
	writes bool // the command may store its result
	places zset.ZSet

	centre                geo.Point
	fromMember, fromPoint bool
	radius, width, height float64 // in units
	byRadius, byBox       bool
	polygon               []geo.Point // its vertices, or nil
	unit                  float64     // in meters

	order      int   // 1 for nearest first, -1 for farthest first
	count      int64 // 0 for all
	firstFound bool  // ANY

	withDistance, withHash, withPoint bool
	destination                       int // an argument, or 0
	storeDistance                     bool
}

// parse opens the set first, since a member that is not there is an error in
// the arguments.
func (q *query) parse(c *command.Call) (err error) {
	source := 1
	q.writes = c.Command.Flags&command.Write != 0
	if q.writes && q.form == byOptions {
		q.destination, source = 1, 2
	}
	q.places, err = read(c, source)
	if err != nil {
		return err
	}
	i, err := q.parseFixed(c, source+1)
	for err == nil && i < len(c.Args) {
		var values int
		values, err = q.parseOption(c, i)
		i += 1 + values
	}
	if err != nil {
		return err
	}
	return q.check(c)
}

// parseFixed reads the arguments from i up to the options, and returns where those start.
func (q *query) parseFixed(c *command.Call, i int) (next int, err error) {
	switch q.form {
	case aroundPoint:
		q.centre, err = parsePoint(c, i)
		if err == nil {
			err = q.parseRadius(c, i+2)
		}
		return i + 4, err
	case aroundMember:
		if err = q.centreOn(c.Args[i]); err == nil && q.places.Len() > 0 {
			err = q.parseRadius(c, i+1)
		}
		return i + 3, err
	}
	return i, nil
}

// parseOption reads the option at argument i, and returns how many values it has.
func (q *query) parseOption(c *command.Call, i int) (values int, err error) {
	switch hasValue := i+1 < len(c.Args); {
	case c.Is(i, "withdist"):
		q.withDistance = true
	case c.Is(i, "withhash"):
		q.withHash = true
	case c.Is(i, "withcoord"):
		q.withPoint = true
	case c.Is(i, "any"):
		q.firstFound = true
	case c.Is(i, "asc"):
		q.order = 1
	case c.Is(i, "desc"):
		q.order = -1
	case c.Is(i, "count") && hasValue:
		q.count, err = c.Int(i + 1)
		if err == nil && q.count <= 0 {
			err = resp.Error("ERR COUNT must be > 0")
		}
		return 1, err
	case q.form == byOptions:
		return q.parseSearchOption(c, i)
	case (c.Is(i, "store") || c.Is(i, "storedist")) && hasValue && q.writes:
		q.destination = i + 1
		q.storeDistance = c.Is(i, "storedist")
		return 1, nil
	default:
		return 0, command.ErrSyntax
	}
	return 0, nil
}

// parseSearchOption is parseOption for those of GEOSEARCH and GEOSEARCHSTORE alone.
func (q *query) parseSearchOption(c *command.Call, i int) (values int, err error) {
	switch left := len(c.Args) - i - 1; {
	case c.Is(i, "storedist") && q.writes:
		q.storeDistance = true
		return 0, nil
	case c.Is(i, "bypolygon") && left >= 2 && !q.fromMember && !q.fromPoint && !q.byRadius && !q.byBox:
		return q.parsePolygon(c, i+1)
	case q.polygon != nil:
		// A polygon goes with no centre and no other shape.
	case c.Is(i, "frommember") && left >= 1 && !q.fromPoint:
		return 1, q.centreOn(c.Args[i+1])
	case c.Is(i, "fromlonlat") && left >= 2 && !q.fromMember:
		q.fromPoint = true
		q.centre, err = parsePoint(c, i+1)
		return 2, err
	case c.Is(i, "byradius") && left >= 2 && !q.byBox:
		return 2, q.parseRadius(c, i+1)
	case c.Is(i, "bybox") && left >= 3 && !q.byRadius:
		return 3, q.parseBox(c, i+1)
	}
	return 0, command.ErrSyntax
}

// centreOn lets any member pass if the key is missing: the search then finds nothing.
func (q *query) centreOn(member []byte) error {
	var found bool
	q.fromMember = true
	q.centre, found = locate(q.places, member)
	if !found && q.places.Len() > 0 {
		return resp.Error("ERR could not decode requested zset member")
	}
	return nil
}

func (q *query) parseRadius(c *command.Call, i int) (err error) {
	q.byRadius = true
	q.radius, err = parseLength(c, i, "radius")
	if err != nil {
		return err
	}
	if q.radius < 0 {
		return resp.Error("ERR radius cannot be negative")
	}
	q.unit, err = parseUnit(c, i+1)
	return err
}

func (q *query) parseBox(c *command.Call, i int) (err error) {
	q.byBox = true
	q.width, err = parseLength(c, i, "width")
	if err != nil {
		return err
	}
	q.height, err = parseLength(c, i+1, "height")
	if err != nil {
		return err
	}
	if min(q.width, q.height) < 0 {
		return resp.Error("ERR height or width cannot be negative")
	}
	q.unit, err = parseUnit(c, i+2)
	return err
}

// parsePolygon reads the number of vertices at argument i and the vertices, and returns how many arguments that is.
func (q *query) parsePolygon(c *command.Call, i int) (values int, err error) {
	count, err := c.IntIn(i, math.MinInt32, math.MaxInt32, resp.Error("ERR invalid number of vertices"))
	if err != nil {
		return 0, err
	}
	if count < 3 || count > int64(len(c.Args)-i-1)/2 {
		return 0, resp.Error("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices")
	}
	q.unit = 1
	q.polygon = make([]geo.Point, count)
	for n := range q.polygon {
		q.polygon[n], err = parsePoint(c, i+1+2*n)
		if err != nil {
			return 0, err
		}
	}
	return 1 + 2*len(q.polygon), nil
}

// check refuses options that do not go together.
func (q *query) check(c *command.Call) error {
	needsCentre := q.form == byOptions && q.polygon == nil
	switch {
	case q.destination != 0 && q.details() > 0:
		subject := "STORE option in GEORADIUS"
		if q.form == byOptions {
			subject = "GEOSEARCHSTORE"
		}
		return resp.Errorf("ERR %s is not compatible with WITHDIST, WITHHASH and WITHCOORD options", subject)
	case needsCentre && !q.fromMember && !q.fromPoint:
		return resp.Errorf("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", c.Args[0])
	case needsCentre && !q.byRadius && !q.byBox:
		return resp.Errorf("ERR exactly one of BYRADIUS and BYBOX can be specified for %s", c.Args[0])
	case q.firstFound && q.count == 0:
		return resp.Error("ERR the ANY argument requires COUNT argument")
	}
	return nil
}

// details returns how many things the reply says of a place besides its name.
func (q *query) details() (n int) {
	for _, wanted := range [...]bool{q.withDistance, q.withHash, q.withPoint} {
		if wanted {
			n++
		}
	}
	return n
}
