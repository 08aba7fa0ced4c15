package geo

import (
	"math"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/geo"
)

// parsePoint reads a longitude and a latitude from argument i on.
func parsePoint(c *command.Call, i int) (p geo.Point, err error) {
	p.Longitude, err = c.Float(i)
	if err != nil {
		return p, err
	}
	p.Latitude, err = c.Float(i + 1)
	if err != nil {
		return p, err
	}
	if !p.Valid() {
		return p, resp.Errorf("ERR invalid longitude,latitude pair %s,%s", sixPlaces(p.Longitude), sixPlaces(p.Latitude))
	}
	return p, nil
}

func sixPlaces(degrees float64) []byte {
	if math.IsInf(degrees, 0) {
		return resp.AppendFloat(nil, degrees)
	}
	return strconv.AppendFloat(nil, degrees, 'f', 6, 64)
}

// parseUnit returns the meters in the unit that argument i names.
func parseUnit(c *command.Call, i int) (float64, error) {
	switch {
	case c.Is(i, "m"):
		return 1, nil
	case c.Is(i, "km"):
		return 1000, nil
	case c.Is(i, "ft"):
		return 0.3048, nil
	case c.Is(i, "mi"):
		return 1609.34, nil
	}
	return 0, resp.Error("ERR unsupported unit provided. please use M, KM, FT, MI")
}

func parseLength(c *command.Call, i int, name string) (float64, error) {
	length, ok := resp.ParseFloat(c.Args[i])
	if !ok {
		return 0, resp.Error("ERR need numeric " + name)
	}
	return length, nil
}

func writePoint(reply *resp.Writer, p geo.Point) {
	reply.Array(2)
	reply.Double(p.Longitude)
	reply.Double(p.Latitude)
}

// writeDistance writes a bulk string with four decimal places, in RESP3 too.
func writeDistance(reply *resp.Writer, distance float64) {
	var space [32]byte
	reply.Bulk(strconv.AppendFloat(space[:0], math.RoundToEven(distance*1e4)/1e4, 'f', 4, 64))
}
