package cli

import (
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/privilege"
)

type previewedChange struct {
	User   string        `json:"userid"`
	Path   string        `json:"path"`
	Below  bool          `json:"below"`
	Gained privilege.Set `json:"gained"`
	Lost   privilege.Set `json:"lost"`

	text string
}

type previewed []previewedChange

func (p previewed) String() string {
	if len(p) == 0 {
		return "Nobody would gain or lose a privilege. Nothing was written."
	}
	var text strings.Builder
	for _, c := range p {
		text.WriteString(c.text + "\n")
	}
	return text.String() + "Nothing was written."
}

type previewedSync struct {
	Report  api.Report `json:"report"`
	Changes previewed  `json:"changes"`
}

func (p previewedSync) String() string { return p.Report.String() + "\n" + p.Changes.String() }

// preview is what a dry run shows. Of the results only a sync's is kept: a
// token's secret, say, would open nothing.
func preview(result api.Result, changes []acl.Change) api.Result {
	shown := previewed{}
	for _, c := range changes {
		shown = append(shown, previewedChange{c.User, c.Path, c.Below, c.Gained, c.Lost, c.String()})
	}
	if report, isSync := result.(api.Report); isSync {
		return previewedSync{report, shown}
	}
	return shown
}
