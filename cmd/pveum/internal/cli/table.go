package cli

import (
	"strings"

	"github.com/realmgate/realmgate/internal/textfile"
)

// table is the plain text of the commands that Proxmox VE lacks. It has a row
// for each item of a list, or for each field of an object.
func (n node) table(columns []string, s style) string {
	var rows [][]string
	switch {
	case n.fields != nil:
		for _, key := range n.keys() {
			values := n.fields[key].items
			if values == nil {
				values = []node{n.fields[key]}
			}
			for _, value := range values {
				rows = append(rows, []string{key, value.cell()})
			}
		}
	case n.items != nil:
		if !s.noHeader {
			rows = append(rows, strings.Fields(strings.ToUpper(strings.Join(columns, " "))))
		}
		for _, item := range n.items {
			row := make([]string, len(columns))
			for i, column := range columns {
				row[i] = item.fields[column].cell()
			}
			rows = append(rows, row)
		}
	default:
		return n.cell() + "\n"
	}
	return align(rows)
}

// cell is one harmless line. A list or an object shows as JSON.
func (n node) cell() string {
	switch {
	case n.fields != nil || n.items != nil:
		return harmlessJSON(n.json(""))
	case !n.isText && n.value == "null":
		return ""
	}
	return textfile.Harmless(n.value)
}

// align does not use text/tabwriter, which takes every character for one cell.
func align(rows [][]string) string {
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(cell))
		}
	}
	var out strings.Builder
	for _, row := range rows {
		for len(row) > 0 && row[len(row)-1] == "" {
			row = row[:len(row)-1]
		}
		for i, cell := range row {
			if out.WriteString(cell); i < len(row)-1 {
				out.WriteString(strings.Repeat(" ", widths[i]-width(cell)+2))
			}
		}
		out.WriteByte('\n')
	}
	return out.String()
}
