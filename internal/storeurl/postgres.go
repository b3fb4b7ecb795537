package storeurl

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/realmgate/realmgate/config"
	"github.com/realmgate/realmgate/config/sqlstore"
)

const connectTimeout = 8 * time.Second

func openPostgres(ctx context.Context, location string) (config.Store, func() error, error) {
	settings, options, err := parsePostgres(location)
	if err != nil {
		return nil, nil, err
	}
	if settings.ConnectTimeout == 0 {
		settings.ConnectTimeout = connectTimeout
	}
	db := stdlib.OpenDB(*settings)
	if err := db.PingContext(ctx); err != nil {
		if _, refused := errors.AsType[*pgconn.PgError](err); !refused && ctx.Err() == nil {
			err = fmt.Errorf("%w: %w", config.ErrUnavailable, err)
		}
		return nil, nil, errors.Join(fmt.Errorf("cannot open the PostgreSQL store: %w", err), db.Close())
	}
	return sqlstore.Postgres(db, options...), db.Close, nil
}

// parsePostgres never quotes the URL. It refuses one in which a part of the
// password could pass for a host or a database, which errors do name.
func parsePostgres(location string) (*pgx.ConnConfig, []sqlstore.Option, error) {
	wrong := errors.New("invalid PostgreSQL URL: the form is postgres://user:password@host:port/database?name=value, " +
		"with any @, /, ?, #, &, % or space in a value written as %40 and so on")
	_, rest, _ := strings.Cut(location, "://")
	if user, after, found := strings.Cut(rest, "@"); found && (strings.ContainsAny(user, "/?") || strings.Contains(after, "@")) || strings.Contains(rest, "#") {
		return nil, nil, wrong
	}
	base, rawQuery, _ := strings.Cut(location, "?")
	for parameter := range strings.SplitSeq(rawQuery, "&") {
		if parameter != "" && !strings.Contains(parameter, "=") { // the server would name it
			return nil, nil, wrong
		}
	}
	query, err := url.ParseQuery(strings.ReplaceAll(rawQuery, "+", "%2B")) // to libpq, a plus is a plus
	if err != nil {
		return nil, nil, wrong
	}
	options := takePrefix(query)
	if !query.Has("default_query_exec_mode") {
		query.Set("default_query_exec_mode", "exec") // which works behind PgBouncer too
	}
	settings, err := pgx.ParseConfig(base + "?" + strings.ReplaceAll(query.Encode(), "+", "%20"))
	if err != nil {
		// pgx quotes the URL and then gives its reason, which is safe once the URL has parsed.
		if at := strings.LastIndex(err.Error(), "`: "); at >= 0 && !strings.Contains(err.Error(), "failed to parse as URL") {
			wrong = errors.New("invalid PostgreSQL URL: " + err.Error()[at+3:])
		}
		return nil, nil, wrong
	}
	return settings, options, nil
}
