package privilege

import (
	"encoding/json"
	"iter"
	"slices"
	"strings"
)

// Set is an immutable set of privileges. The zero value is empty.
type Set struct{ sorted []Name }

// NewSet returns the set of names.
func NewSet(names ...Name) Set {
	if len(names) == 0 {
		return Set{}
	}
	return Set{slices.Compact(slices.Sorted(slices.Values(names)))}
}

// Has reports whether name is in the set.
func (s Set) Has(name Name) bool {
	_, found := slices.BinarySearch(s.sorted, name)
	return found
}

// Len returns the number of privileges.
func (s Set) Len() int { return len(s.sorted) }

// All yields the privileges in sorted order.
func (s Set) All() iter.Seq[Name] { return slices.Values(s.sorted) }

// Union returns what is in either set.
func (s Set) Union(other Set) Set { return NewSet(slices.Concat(s.sorted, other.sorted)...) }

// Without returns what is in s and not in other.
func (s Set) Without(other Set) Set {
	return NewSet(slices.DeleteFunc(slices.Clone(s.sorted), other.Has)...)
}

// String returns the sorted names, joined by commas.
func (s Set) String() string {
	var out strings.Builder
	for i, name := range s.sorted {
		if i > 0 {
			out.WriteByte(',')
		}
		out.WriteString(string(name))
	}
	return out.String()
}

// MarshalJSON returns the sorted names as a list.
func (s Set) MarshalJSON() ([]byte, error) { return json.Marshal(append([]Name{}, s.sorted...)) }

// UnmarshalJSON reads a list of names.
func (s *Set) UnmarshalJSON(data []byte) error {
	var names []Name
	err := json.Unmarshal(data, &names)
	if err == nil {
		*s = NewSet(names...)
	}
	return err
}
