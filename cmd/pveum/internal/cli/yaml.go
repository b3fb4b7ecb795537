package cli

import (
	"regexp"
	"strconv"
)

var (
	plainYAML    = regexp.MustCompile(`^[A-Za-z/][A-Za-z0-9_./@!-]*$`)
	reservedYAML = regexp.MustCompile(`^(?i:y|n|yes|no|on|off|true|false|null)$`)
)

// yamlText can use Go's quoting, all of whose escapes YAML has too.
func yamlText(text string) string {
	if plainYAML.MatchString(text) && !reservedYAML.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func (n node) yaml() (lines []string) {
	indented := func(first string, block []string) {
		for _, line := range block {
			lines, first = append(lines, first+line), "  "
		}
	}
	for _, item := range n.items {
		indented("- ", item.yaml())
	}
	for _, key := range n.keys() {
		if value := n.fields[key]; len(value.items)+len(value.fields) == 0 {
			indented(yamlText(key)+": ", value.yaml())
		} else {
			lines = append(lines, yamlText(key)+":")
			indented("  ", value.yaml())
		}
	}
	switch {
	case lines != nil:
		return lines
	case n.fields != nil:
		return []string{"{}"}
	case n.items != nil:
		return []string{"[]"}
	case n.isText:
		return []string{yamlText(n.value)}
	}
	return []string{n.value}
}
