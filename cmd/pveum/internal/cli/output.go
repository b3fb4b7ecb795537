package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/textfile"
)

var formats = []string{"text", "json", "json-pretty", "yaml"}

// print shows nothing for a nil result, in any format.
func (a *app) print(result api.Result, columns []string) error {
	if result == nil {
		return nil
	}
	text, err := render(result, a.format, columns)
	if err == nil {
		_, err = io.WriteString(a.stdout, text)
	}
	return err
}

func render(result api.Result, format string, columns []string) (string, error) {
	if format == "text" {
		switch result := result.(type) {
		case fmt.Stringer:
			return harmlessLines(result.String()), nil
		case api.Permissions:
			return permissionsTable(result), nil
		}
	}
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if format == "json-pretty" {
		encoder.SetIndent("", "  ")
	}
	if err := encoder.Encode(result); err != nil {
		return "", err
	}
	if strings.HasPrefix(format, "json") {
		return harmlessJSON(encoded.String()), nil
	}
	var tree node
	if err := json.Unmarshal(encoded.Bytes(), &tree); err != nil {
		return "", err
	}
	if format == "yaml" {
		return "---\n" + strings.Join(tree.yaml(), "\n") + "\n", nil
	}
	return tree.table(columns), nil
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
