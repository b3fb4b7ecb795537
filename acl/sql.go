package acl

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// SQLiteCondition returns a condition that is true of the rows of a table whose
// column, which holds clean paths, is in one of the subtrees that [Policy.Where]
// gave. However many there are, it has one parameter, "?", whose value is argument.
//
// With an index on the column, the cost follows the rows that are found. The query
// must call the table by its name, and not by an alias.
func SQLiteCondition(subtrees []Subtree, table, column string) (condition, argument string) {
	outer, rows := selectInRanges(table, column, "json_each(?)", "BINARY")
	return outer + " IN (" + rows + ")", encodeRanges(subtrees)
}

// PostgresCondition is [SQLiteCondition] for PostgreSQL, with the parameter of the
// given number, as in "$1". The index must compare bytes: declare the column, or
// the index, with COLLATE "C".
func PostgresCondition(subtrees []Subtree, table, column string, parameter int) (condition, argument string) {
	outer, rows := selectInRanges(table, column, fmt.Sprintf("jsonb_array_elements($%d::text::jsonb)", parameter), `"C"`)
	// With IN, the planner expects most of the table, and scans it.
	return outer + " = ANY (ARRAY(" + rows + "))", encodeRanges(subtrees)
}

// selectInRanges names the collation each time, since a column's own may ignore case
// or punctuation, and so put another path inside a range.
func selectInRanges(table, column, ranges, collation string) (outer, rows string) {
	table, column = quoteSQL(table), quoteSQL(column)+" COLLATE "+collation
	return table + "." + column, fmt.Sprintf("SELECT allowed_row.%[2]s FROM %[3]s AS allowed_range CROSS JOIN %[1]s AS allowed_row"+
		" WHERE allowed_row.%[2]s >= (allowed_range.value ->> 0) AND allowed_row.%[2]s < (allowed_range.value ->> 1)", table, column, ranges)
}

// quoteSQL takes a name, perhaps after that of its schema.
func quoteSQL(name string) string {
	return `"` + strings.NewReplacer(`"`, `""`, ".", `"."`).Replace(name) + `"`
}

// byteRange is the texts from its first up to, and without, its second.
type byteRange [2]string

// No byte of a path is lower than a space, and "0" follows "/".

func rangeOn(path string) byteRange { return byteRange{path, path + " "} }

func rangeBelow(path string) byteRange {
	path = strings.TrimSuffix(path, "/")
	return byteRange{path + "/ ", path + "0"}
}

func encodeRanges(subtrees []Subtree) string {
	ranges := []byteRange{}
	for _, s := range subtrees {
		if s.Itself {
			ranges = append(ranges, rangeOn(s.Path))
		}
		if !s.Below {
			continue
		}
		var holes []byteRange
		for _, path := range s.Except {
			holes = append(holes, rangeOn(path), rangeBelow(path))
		}
		ranges = appendWithout(ranges, rangeBelow(s.Path), holes)
	}
	text, _ := json.Marshal(ranges) // strings cannot fail
	return string(text)
}

// appendWithout adds what the holes leave of a range.
func appendWithout(ranges []byteRange, rest byteRange, holes []byteRange) []byteRange {
	slices.SortFunc(holes, func(a, b byteRange) int { return strings.Compare(a[0], b[0]) })
	for _, hole := range append(holes, byteRange{rest[1], rest[1]}) {
		if end := min(hole[0], rest[1]); rest[0] < end {
			ranges = append(ranges, byteRange{rest[0], end})
		}
		rest[0] = max(rest[0], hole[1])
	}
	return ranges
}
