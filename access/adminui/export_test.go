package adminui

import (
	"maps"
	"slices"
)

// Pages and Forms are the paths behind the login, so that tests can miss none.
var Pages, Forms = slices.Sorted(maps.Keys(pages)), slices.Sorted(maps.Keys(forms))
