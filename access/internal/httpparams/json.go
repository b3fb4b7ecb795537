package httpparams

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"
)

// wholeNumber has one spelling for each value, unlike 1e2 and 100.0.
var wholeNumber = regexp.MustCompile(`^(?:0|-?[1-9]\d*)$`)

// appendJSON adds the top-level fields of each object in body, repeated keys
// too. With an error, it still returns those of the objects before it, since a
// json.Decoder would.
func appendJSON(fields []Field, body []byte) ([]Field, error) {
	documents := json.NewDecoder(bytes.NewReader(body))
	for first := true; ; first = false {
		var document json.RawMessage
		if err := documents.Decode(&document); errors.Is(err, io.EOF) {
			return fields, nil
		} else if err != nil {
			return fields, err
		}
		if document[0] != '{' {
			continue
		}
		members := json.NewDecoder(bytes.NewReader(document))
		_, _ = members.Token() // the document is valid, so nothing here can fail
		for members.More() {
			key, _ := members.Token()
			var value json.RawMessage
			_ = members.Decode(&value)
			field := jsonField(value, true)
			field.Name, _ = key.(string)
			field.Overlooked = !first // most handlers decode once
			fields = append(fields, field)
		}
	}
}

func jsonField(value json.RawMessage, mayBeList bool) Field {
	text := string(value)
	switch {
	case text == "null":
		return Field{Shape: Null}
	case text == "true", text == "false", wholeNumber.MatchString(text), value[0] == '"' && json.Unmarshal(value, &text) == nil:
		return Field{Value: text, Shape: Scalar}
	}
	var items []json.RawMessage
	if !mayBeList || json.Unmarshal(value, &items) != nil {
		return Field{Shape: Other}
	}
	values := make([]string, len(items))
	for i, item := range items {
		field := jsonField(item, false)
		if field.Shape != Scalar {
			return Field{Shape: Other}
		}
		values[i] = field.Value
	}
	return Field{Value: strings.Join(values, ","), Shape: List}
}
