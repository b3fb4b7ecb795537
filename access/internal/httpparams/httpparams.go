// Package httpparams finds every parameter that a handler could read from a
// request's query and body, and leaves the body to be read again.
package httpparams

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/realmgate/realmgate/access/internal/credential"
)

// MaxBody is the size in bytes of the largest body that is searched.
const MaxBody = 1 << 20

// Shape says how a value was written.
type Shape int

// The shapes. All but Form are JSON's.
const (
	Form   Shape = iota
	Scalar       // a string, a whole number, true or false
	Null         // Value is empty
	List         // of scalars; Value has them joined by commas
	Other        // Value is empty
)

// Field is one mention of a parameter.
type Field struct {
	Name, Value string
	Shape       Shape
	// Overlooked is a field that a handler's usual ways of reading do not find,
	// such as one in the body of a GET.
	Overlooked bool
}

// Error is a request that is the client's fault. Its text may be shown to them.
type Error struct {
	Status  int
	Param   string // the one to blame, if any
	Message string
}

func (e *Error) Error() string { return strings.TrimSpace(e.Param + " " + e.Message) }

// Bad blames a parameter, or with "" the whole request.
func Bad(param, message string) error { return &Error{http.StatusBadRequest, param, message} }

// Twice is a parameter with two values.
func Twice(param string) error { return Bad(param, "is given twice, with different values") }

// Read returns the fields of the query, then those of the body. Its error is an
// *Error, unless the caller's ticket or token has ended while the body was on its way.
func Read(r *http.Request) (fields []Field, err error) {
	if fields, err = appendForm(nil, r.URL.RawQuery); err != nil {
		return nil, err
	}
	// Earlier middleware may have consumed the body.
	fields = appendValues(fields, r.PostForm)
	if r.MultipartForm != nil {
		fields = appendValues(fields, r.MultipartForm.Value)
	}
	if r.Body == nil || r.Body == http.NoBody {
		return fields, nil
	}
	if fields, err = appendBody(fields, r); err != nil {
		return nil, err
	}
	return fields, credential.Recheck(r.Context())
}

func appendForm(fields []Field, text string) ([]Field, error) {
	if text == "" {
		return fields, nil
	}
	values, err := url.ParseQuery(text)
	if err != nil { // its text would quote the request
		return nil, Bad("", `the query or form is malformed; "%" and ";" must be escaped`)
	}
	return appendValues(fields, values), nil
}

func appendValues(fields []Field, values url.Values) []Field {
	for name, list := range values {
		for _, value := range list {
			fields = append(fields, Field{Name: name, Value: value})
		}
	}
	return fields
}

// appendBody looks for JSON under every content type, as most handlers do.
func appendBody(fields []Field, r *http.Request) ([]Field, error) {
	if encoding := strings.Join(r.Header.Values("Content-Encoding"), ","); encoding != "" && encoding != "identity" {
		return nil, &Error{Status: http.StatusUnsupportedMediaType, Message: "the body must not be compressed"}
	}
	mediaType, options, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if err != nil && r.Header.Get("Content-Type") != "" {
		return nil, Bad("", "the Content-Type is malformed")
	}
	isJSON := mediaType == "application/json" || strings.HasSuffix(mediaType, "+json")
	isForm, isMultipart := mediaType == "application/x-www-form-urlencoded", strings.HasPrefix(mediaType, "multipart/")
	body, err := take(r, isJSON || isForm || isMultipart)
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return fields, err
	}
	inBody, err := appendJSON(nil, body)
	if isJSON && err != nil {
		return nil, Bad("", "the body is not valid JSON")
	}
	var form []Field
	switch err = nil; {
	case isForm:
		form, err = appendForm(nil, string(body))
		if r.Method != http.MethodPost && r.Method != http.MethodPut && r.Method != http.MethodPatch { // as in Request.ParseForm
			overlook(form)
		}
	case isMultipart:
		form, err = readParts(body, mediaType, options["boundary"])
	}
	if inBody = append(inBody, form...); r.Method == http.MethodGet || r.Method == http.MethodHead {
		overlook(inBody)
	}
	return append(fields, inBody...), err
}

func overlook(fields []Field) {
	for i := range fields {
		fields[i].Overlooked = true
	}
}

// take returns the body if wanted or if it starts like a JSON object, and puts
// back what it has read.
func take(r *http.Request, wanted bool) (body []byte, err error) {
	var seen bytes.Buffer
	original := r.Body
	defer func() {
		r.Body = struct {
			io.Reader
			io.Closer
		}{io.MultiReader(bytes.NewReader(seen.Bytes()), original), original}
	}()
	reader := bufio.NewReaderSize(io.TeeReader(io.LimitReader(original, MaxBody+1), &seen), 512)
	first := byte(' ')
	for err == nil && strings.IndexByte(" \t\r\n", first) >= 0 {
		first, err = reader.ReadByte()
	}
	if err == nil && !wanted && first != '{' {
		return nil, nil
	}
	if err == nil {
		_, err = io.Copy(io.Discard, reader)
	}
	if _, capped := errors.AsType[*http.MaxBytesError](err); capped || seen.Len() > MaxBody {
		return nil, &Error{Status: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf("the body is too large; at most %d bytes are read", MaxBody)}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, Bad("", "the body could not be read")
	}
	return seen.Bytes(), nil
}
