package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/realmgate/realmgate/access"
	"github.com/realmgate/realmgate/acl"
	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/internal/api"
	"github.com/realmgate/realmgate/internal/jobsfile"
	"github.com/realmgate/realmgate/internal/storename"
	"github.com/realmgate/realmgate/internal/storeurl"
)

var copyParams = []api.Param{
	{Name: "dest"},
	{Name: "force", Kind: api.Flag, Help: "replace what the destination holds"},
}

// ownFiles would mix with a copy if they were left. Any other file in a forced
// destination is somebody else's, and stays.
var ownFiles = []string{
	storename.Users, storename.Realms, storename.Catalog, storename.Passwords, storename.TokenSecrets, storename.Factors,
	storename.TicketKeys, storename.Logouts, storename.LoginState, storename.BindPasswords, storename.OlderPasswords,
	storename.Datacenter, storename.ProxmoxKey, storename.ProxmoxOldKey, storename.JobRuns,
}

type copied struct {
	Files   int `json:"files"`
	Removed int `json:"removed"`
}

func (c copied) String() string {
	if c.Removed > 0 {
		return fmt.Sprintf("files copied: %d; removed from the destination: %d", c.Files, c.Removed)
	}
	return fmt.Sprintf("files copied: %d", c.Files)
}

// copyStore parses nothing, so that it can back up a broken store too.
func copyStore(in *invocation) (api.Result, error) {
	files, err := in.readAll()
	if err != nil {
		return nil, err
	}
	if in.Text("dest") == "" {
		return nil, errors.New("the destination is empty text")
	}
	dest, closeDest, err := storeurl.Open(in.Ctx, in.Text("dest"), !in.DryRun)
	if err != nil {
		return nil, err
	}
	defer closeDest() //nolint:errcheck // what was written has landed
	if in.DryRun {
		present, err := dest.Read(in.Ctx, storename.All)
		if err == nil {
			_, err = replacement(present, files, in.On("force"))
		}
		if err == nil {
			in.Changes, err = in.compare(present, files)
		}
		return nil, err
	}
	var changed config.Files
	err = dest.Update(in.Ctx, func(read config.ReadFunc) (config.Files, error) {
		present, err := read(storename.All)
		if err == nil {
			changed, err = replacement(present, files, in.On("force"))
		}
		return changed, err
	})
	done := copied{Files: len(files)}
	for _, data := range changed {
		if data == nil {
			done.Removed++
		}
	}
	return done, err
}

func (in *invocation) readAll() (config.Files, error) {
	location, err := in.locate()
	if err != nil {
		return nil, err
	}
	source, closeSource, err := storeurl.Open(in.Ctx, location, false)
	if err != nil {
		return nil, err
	}
	files, err := source.Read(in.Ctx, storename.All)
	if err == nil && len(files) == 0 {
		err = errors.New("the store to copy from is empty; name it with --store or PVEUM_STORE")
	}
	return files, errors.Join(err, closeSource())
}

func replacement(present, files config.Files, force bool) (config.Files, error) {
	if len(present) > 0 && !force {
		return nil, fmt.Errorf("the destination is not empty (it has %s); --force replaces what it holds", slices.Min(slices.Collect(maps.Keys(present))))
	}
	changed := config.Files{}
	for file := range present {
		if slices.ContainsFunc(ownFiles, func(name string) bool { return storename.Matches(name, file) }) {
			changed[file] = nil
		}
	}
	if rest, had := withoutSyncJobs(present[storename.Jobs]); had {
		changed[storename.Jobs] = rest
	}
	maps.Copy(changed, files)
	return changed, nil
}

// withoutSyncJobs leaves the other jobs, such as a host's backups, and a file that it cannot read.
func withoutSyncJobs(data []byte) (rest []byte, had bool) {
	file, err := jobsfile.Parse(data)
	if err != nil {
		return nil, false
	}
	for _, job := range file.Jobs() {
		had = file.Delete(job.ID)
	}
	if rest = file.Format(); len(rest) == 0 {
		return nil, had
	}
	return rest, had
}

func (in *invocation) compare(before, after config.Files) ([]acl.Change, error) {
	old, oldErr := in.policyOf(before)
	next, err := in.policyOf(after)
	return acl.Diff(old, next), cmp.Or(oldErr, err)
}

func (in *invocation) policyOf(files config.Files) (*acl.Policy, error) {
	opts, err := in.options()
	if err != nil {
		return nil, err
	}
	m, err := access.Open(in.Ctx, config.Memory(files), opts)
	if err != nil {
		return nil, err
	}
	return m.Checker().Policy(), m.Close()
}
