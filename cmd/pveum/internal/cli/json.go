package cli

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/textfile"
)

// node is a JSON value: an object, a list, text, or else a literal.
type node struct {
	fields map[string]node
	items  []node
	value  string
	isText bool
}

func (n *node) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '{':
		return json.Unmarshal(data, &n.fields)
	case '[':
		return json.Unmarshal(data, &n.items)
	case '"':
		n.isText = true
		return json.Unmarshal(data, &n.value)
	}
	n.value = string(data)
	return nil
}

// encode ends in a line break.
func encode(result api.Result, indent string) (string, error) {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	err := encoder.Encode(result)
	return encoded.String(), err
}

func jsonText(text string) string {
	encoded, _ := encode(text, "") // any string can be encoded
	return strings.TrimSuffix(encoded, "\n")
}

// json has Proxmox VE's order and spacing. newline is "" for one line, and else
// the line break and indentation of the value's own level.
func (n node) json(newline string) string {
	inner, colon := "", ":"
	if newline != "" {
		inner, colon = newline+"   ", " : "
	}
	var parts []string
	for _, item := range n.items {
		parts = append(parts, item.json(inner))
	}
	for _, key := range n.keys() {
		parts = append(parts, jsonText(key)+colon+n.fields[key].json(inner))
	}
	body := ""
	if parts != nil {
		body = inner + strings.Join(parts, ","+inner) + newline
	}
	switch {
	case n.items != nil:
		return "[" + body + "]"
	case n.fields != nil:
		return "{" + body + "}"
	case n.isText:
		return jsonText(n.value)
	}
	return n.value
}

// harmlessJSON escapes what encoding/json leaves, such as U+009B. All of it is
// inside strings, so the meaning stays.
func harmlessJSON(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r != '\n' && textfile.IsHarmful(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
