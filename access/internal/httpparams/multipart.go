package httpparams

import (
	"bytes"
	"io"
	"mime/multipart"
)

// formMemory is what Request.FormValue allows. It is over MaxBody, so no file is made.
const formMemory = 32 << 20

func readParts(body []byte, mediaType, boundary string) (fields []Field, _ error) {
	for parts := multipart.NewReader(bytes.NewReader(body), boundary); ; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			break
		}
		var value []byte
		if err == nil {
			value, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, Bad("", "the multipart form is malformed")
		}
		fields = append(fields, Field{Name: part.FormName(), Value: string(value), Overlooked: part.FileName() != ""})
	}
	// FormValue finds nothing in a form with too many parts or headers.
	if _, err := multipart.NewReader(bytes.NewReader(body), boundary).ReadForm(formMemory); err != nil || mediaType != "multipart/form-data" {
		overlook(fields)
	}
	return fields, nil
}
