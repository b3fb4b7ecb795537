package privilege

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/textfile"
)

const fileVersion = 1

type catalogFile struct {
	Version int    `json:"version"`
	Extends string `json:"extends,omitempty"`
	Definition
}

// ParseCatalog reads catalog.json: the fields of a [Definition], and perhaps
// "extends" with "pve7", "pve8" or "pve9".
func ParseCatalog(data []byte) (*Catalog, error) {
	doc, err := textfile.DecodeJSON(storename.Catalog, data)
	if err != nil {
		return nil, err
	}
	// Unmarshal finds what follows the value, and the decoder unknown keys.
	var file *catalogFile
	if err := json.Unmarshal([]byte(doc.Text), &file); err != nil {
		return nil, doc.Locate(err)
	}
	if file == nil {
		return nil, doc.Locate(errors.New("expected a JSON object"))
	}
	if file.Version > fileVersion {
		return nil, doc.Blame(fmt.Errorf(`"version" %d needs a newer release of this program`, file.Version))
	}
	strict := json.NewDecoder(strings.NewReader(doc.Text))
	strict.DisallowUnknownFields()
	if err := strict.Decode(new(catalogFile)); err != nil {
		return nil, doc.Locate(err)
	}
	base := new(Catalog)
	if file.Extends != "" {
		known := releases()
		i := slices.IndexFunc(known, func(c *Catalog) bool { return c.name == file.Extends })
		if i < 0 {
			return nil, doc.Blame(fmt.Errorf("extends %s, which is not pve7, pve8 or pve9", textfile.Quote(file.Extends)))
		}
		if base = known[i]; reflect.DeepEqual(file.Definition, Definition{}) {
			return base, nil
		}
	}
	catalog, err := base.Extend(file.Definition)
	if err != nil {
		return nil, doc.Blame(err)
	}
	return catalog, nil
}

// Format returns the catalog as catalog.json. Equal catalogs give equal bytes.
func (c *Catalog) Format() []byte {
	file := catalogFile{Version: fileVersion, Definition: c.Definition()}
	for _, release := range releases() {
		if reflect.DeepEqual(file.Definition, release.Definition()) {
			file = catalogFile{Version: fileVersion, Extends: release.name}
		}
	}
	data, _ := json.MarshalIndent(file, "", "  ") // strings, lists and maps cannot fail
	return append(data, '\n')
}
