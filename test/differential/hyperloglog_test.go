package differential

func init() {
	register(family{
		name:      "hyperloglog",
		create:    "PFADD <key> <member>",
		words:     map[string]word{"item": between(0, 1_000_000)},
		converted: map[string]string{"hll-sparse-max-bytes": "60"},
		rows: []row{
			{syntax: "PFADD <key> [{<member>}]"},
			{syntax: "PFADD <key> {{{<item>}}}", weight: 4},
			{syntax: "PFCOUNT <key>", weight: 2},
			{syntax: "PFCOUNT {<key>}"},
			{syntax: "PFMERGE <key> [{<key>}]"},
			{syntax: "PFDEBUG (ENCODING|DECODE|DECODE|TODENSE) <key>"},
			{syntax: "STRLEN <key>"},
		},
	})
}
