package factor

import (
	"encoding/json"
	"strings"
)

// node is a piece of valid JSON. Unlike encoding/json, walking nodes shows where
// a value is, notices a repeated key, and leaves unknown values as they were.
type node struct {
	name   string // in its object
	text   string
	offset int // in the file
}

const jsonSpace = " \t\r\n"

// children returns the members of an object or the items of a list.
func (n node) children() []node {
	var nodes []node
	var name string
	start, depth := 1, 0
	for i := 1; i < len(n.text); i++ {
		switch c := n.text[i]; {
		case c == '"':
			for i++; n.text[i] != '"'; i++ {
				if n.text[i] == '\\' {
					i++
				}
			}
		case c == '{' || c == '[':
			depth++
		case depth > 0:
			if c == '}' || c == ']' {
				depth--
			}
		case c == ':':
			name, start = unquote(strings.Trim(n.text[start:i], jsonSpace)), i+1
		case c == ',' || c == '}' || c == ']':
			if text := strings.TrimLeft(n.text[start:i], jsonSpace); text != "" {
				nodes = append(nodes, node{name, strings.TrimRight(text, jsonSpace), n.offset + i - len(text)})
			}
			start = i + 1
		}
	}
	return nodes
}

func (n node) isContainer() bool { return n.text[0] == '{' || n.text[0] == '[' }

func unquote(quoted string) string {
	var s string
	if strings.Contains(quoted, `\`) && json.Unmarshal([]byte(quoted), &s) == nil {
		return s
	}
	return quoted[1 : len(quoted)-1]
}

// marshal encodes a value of a type that always can be.
func marshal[T any](value T) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err)
	}
	return strings.TrimSuffix(out.String(), "\n")
}

func formatObject(members []node) string {
	parts := make([]string, len(members))
	for i, member := range members {
		parts[i] = marshal(member.name) + ":" + member.text
	}
	return "{" + strings.Join(parts, ",") + "}"
}
