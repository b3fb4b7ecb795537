"""Takes each kind of thing through its life with proxmoxer, and prints the kinds.

Usage: manage.py HOST:PORT USER (PASSWORD | TOKEN_NAME TOKEN_SECRET)
"""

import sys

from proxmoxer import ProxmoxAPI
from proxmoxer.core import ResourceException

address, user, *secrets = sys.argv[1:]
host, port = address.split(":")
login = dict(zip(["password"] if len(secrets) == 1 else ["token_name", "token_value"], secrets))
api = ProxmoxAPI(host, port=int(port), user=user, verify_ssl=True, **login)

# Before version 2, proxmoxer drops the body of a refusal.
replies = []
api._store["session"].hooks["response"].append(lambda reply, **_: replies.append(reply))


def refused(call, status, words):
    try:
        call()
    except ResourceException as error:
        assert error.status_code == status, error
        assert words in str(replies[-1].json()["errors"]), replies[-1].text
    else:
        raise AssertionError(f"not refused: {words}")


def has(item, fields):
    read = item.get()
    assert {key: read.get(key) for key in fields} == fields, read


def life(kind, create, item, missing, created, change, changed):
    refused(item.get, 404, missing)
    create()
    has(item, created)
    refused(create, 409, "already exists")
    for _ in range(2):
        item.put(**change)
        has(item, changed)
    item.delete()
    for call in item.get, item.delete, lambda: item.put(**change):
        refused(call, 404, missing)
    print(kind, end=" ")


assert api.version.get()["release"] == "9.1"
access = api.access
assert {"subdir": "users"} in access.get()

life("group", lambda: access.groups.post(groupid="g", comment="Büro"), access.groups("g"), "group 'g' does not exist",
     {"comment": "Büro", "members": []}, {"comment": " "}, {"comment": None})

life("user", lambda: access.users.post(userid="jo@pve", password="first password", groups=["team", "others"]),
     access.users("jo@pve"), "no such user ('jo@pve')",
     {"enable": 1, "groups": ["others", "team"]}, {"enable": 0, "groups": ""}, {"enable": 0, "groups": []})
assert all("groups" in listed and "tokens" in listed for listed in access.users.get(full=1))

token = access.users("nobody@pve").token("t1")
life("token", lambda: token.post(comment="ci"), token, "no such token 't1' for user 'nobody@pve'",
     {"comment": "ci", "privsep": 1}, {"expire": 4102444800}, {"comment": "ci", "expire": 4102444800})

life("role", lambda: access.roles.post(roleid="R", privs="VM.Audit"), access.roles("R"), "role 'R' does not exist",
     {"VM.Audit": 1}, {"privs": "VM.Console,VM.Clone"}, {"VM.Audit": None, "VM.Clone": 1, "VM.Console": 1})

life("pool", lambda: api.pools.post(poolid="p", comment="first"), api.pools("p"), "pool 'p' does not exist",
     {"comment": "first", "members": []}, {"comment": "second"}, {"comment": "second"})
api.pools.put(poolid="lab", vms=100)
refused(api.pools("lab").delete, 400, "delete pool failed: pool 'lab' is not empty")

directory = {"type": "ldap", "server1": "127.0.0.1", "base_dn": "dc=example", "user_attr": "uid"}
life("domain", lambda: access.domains.post(realm="corp", **directory), access.domains("corp"), "domain 'corp' does not exist",
     directory, {"port": 636, "mode": "ldaps"}, {"port": 636, "mode": "ldaps", **directory})

access.domains.post(realm="corp", **directory)
job = api.cluster.jobs("realm-sync")("j1")
life("job", lambda: job.post(realm="corp", schedule="mon..fri 02:30", **{"remove-vanished": "entry;acl"}), job, "job 'j1' does not exist",
     {"enabled": 1, "remove-vanished": "entry;acl"}, {"schedule": "*/15", "delete": "remove-vanished"}, {"schedule": "*/15", "remove-vanished": None})

for change, propagates in ({}, [1]), ({}, [1]), ({"propagate": 0}, [0]), ({"delete": 1}, []), ({"delete": 1}, []):
    access.acl.put(path="/vms/7", roles="PVEVMUser", groups="team", **change)
    assert [entry["propagate"] for entry in access.acl.get() if entry["path"] == "/vms/7"] == propagates
print("acl")
