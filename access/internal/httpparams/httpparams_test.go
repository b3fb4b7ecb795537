package httpparams

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func post(contentType string, body io.Reader) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/?q=1", body)
	r.Header.Set("Content-Type", contentType)
	return r
}

func TestShapes(t *testing.T) {
	fields, err := Read(post("", strings.NewReader(`{"s":"a\"b","n":-5,"b":true,"z":null,"l":["a",1],"f":1.0,"o":{},"ll":[[]],"s":""}`)))
	require.NoError(t, err)
	assert.Equal(t, []Field{
		{"q", "1", Form, false}, {"s", `a"b`, Scalar, false}, {"n", "-5", Scalar, false}, {"b", "true", Scalar, false}, {"z", "", Null, false},
		{"l", "a,1", List, false}, {"f", "", Other, false}, {"o", "", Other, false}, {"ll", "", Other, false}, {"s", "", Scalar, false},
	}, fields)
}

func TestABodyThatBreaksOffIsRefused(t *testing.T) {
	for _, start := range []string{"", " ", `{"a":1}`} {
		_, err := Read(post("", io.MultiReader(strings.NewReader(start), iotest.ErrReader(io.ErrUnexpectedEOF))))
		assert.Equal(t, Bad("", "the body could not be read"), err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("application/json", `{"a":[1,"b"],"c":null} 5`)
	f.Add("application/x-www-form-urlencoded", "a=1&b=%41")
	f.Add("multipart/form-data; boundary=B", "--B\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n--B--")
	f.Add("", "\x89PNG")
	f.Fuzz(func(t *testing.T, contentType, body string) {
		r := post(contentType, iotest.HalfReader(strings.NewReader(body)))
		if _, err := Read(r); err != nil {
			require.IsType(t, &Error{}, err)
		}
		again, err := io.ReadAll(r.Body)
		require.NoError(t, err)
		require.Equal(t, body, string(again))
	})
}
