package engine

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRecordsFillOneCacheLine(t *testing.T) {
	assert.EqualValues(t, 64, reflect.TypeFor[Account]().Size())
	assert.EqualValues(t, 64, reflect.TypeFor[Node]().Size())
}
