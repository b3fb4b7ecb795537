package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/privilege"
)

var questionParams = []api.Param{{Name: "userid"}, {Name: "path"}, {Name: "privs", Kind: api.List}}

type verdict struct {
	Allowed     bool       `json:"allowed"`
	Reason      acl.Reason `json:"reason"`
	Explanation string     `json:"explanation"`
}

func (v verdict) String() string { return v.Explanation }

// check takes a malformed question for an error, and not for a denial.
func check(in *invocation) (api.Result, error) {
	policy, privileges := in.Manager.Checker().Policy(), in.Privileges()
	if len(privileges) == 0 {
		return nil, errors.New("name at least one privilege")
	}
	_, idErr := config.ParseID(in.Text("userid"))
	if in.Text("userid") == config.Anyone {
		idErr = nil
	}
	_, pathErr := policy.CleanPath(in.Text("path"))
	if err := cmp.Or(idErr, pathErr, policy.Catalog().Validate(privileges...)); err != nil {
		return nil, err
	}
	why := policy.Explain(in.Text("userid"), in.Text("path"), privileges...)
	result := verdict{why.Allowed, why.Reason, why.String()}
	if !why.Allowed {
		return result, answerNo{}
	}
	return result, nil
}

type listedHolder struct {
	User    string         `json:"userid"`
	Through string         `json:"through"`
	Entries []listedSource `json:"acl"`
}

type listedSource struct {
	Line   int      `json:"line"`
	Path   string   `json:"path"`
	Member string   `json:"member"`
	Roles  []string `json:"roles"`
	Pool   string   `json:"pool,omitempty"`
}

func whoCan(in *invocation) (api.Result, error) {
	holders, err := in.Manager.Checker().Policy().WhoCan(in.Text("path"), privilege.Name(in.Text("priv")))
	list := make([]listedHolder, len(holders))
	for i, holder := range holders {
		through, entries := []string{}, []listedSource{}
		for _, s := range holder.Sources {
			through = append(through, fmt.Sprintf("%s for %s on %s (line %d)", strings.Join(s.Roles, ","), s.Member, s.Path, s.Line))
			entries = append(entries, listedSource{s.Line, s.Path, s.Member, s.Roles, s.Pool})
		}
		list[i] = listedHolder{holder.User, cmp.Or(strings.Join(through, "; "), config.Root+" holds everything"), entries}
	}
	return list, err
}
