package etcd_test

import (
	"context"
	"fmt"
	"log"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/realmgate/realmgate/config/etcd"
)

// This needs an etcd server. A daemon passes the Store to access.Open.
func ExampleNew() {
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{"127.0.0.1:2379"}})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	store := etcd.New(client, "/myd")
	files, err := store.Read(context.Background(), "user.cfg")
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Printf("%s", files["user.cfg"])
}
