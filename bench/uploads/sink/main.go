// An S3 that keeps sizes and no bytes, and takes every checksum on trust, so that it shows a client's own cost.
// It is in Go because a server in Node would be slower than the clients, and set their pace.
//
// It prints its address, and ends when its standard input closes.
package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"runtime/debug"
	"strings"
)

func main() {
	cert := flag.String("cert", "", "the certificate's PEM file")
	key := flag.String("key", "", "the key's PEM file")
	delay := flag.Duration("delay", 0, "the wait before each answer")
	hashes := flag.Bool("hashes", false, "make an object's ETag the MD5 of what was sent")
	flag.Parse()
	debug.SetGCPercent(800)

	bucket := newBucket(*delay, *hashes)
	secure, control := listen(), listen()
	fmt.Println("https://"+secure.Addr().String(), "http://"+control.Addr().String())

	// S3 speaks HTTP/1.1 only.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	server := http.Server{Handler: bucket, Protocols: &protocols, ErrorLog: log.New(io.Discard, "", 0)}
	go func() { log.Fatal(server.ServeTLS(secure, *cert, *key)) }()
	go func() { log.Fatal(http.Serve(control, controls(bucket))) }()
	io.Copy(io.Discard, os.Stdin)
}

func listen() net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	return listener
}

// The key in a path that begins with the bucket's name.
func keyOf(request *http.Request) string {
	_, key, _ := strings.Cut(request.URL.Path[1:], "/")
	return key
}
