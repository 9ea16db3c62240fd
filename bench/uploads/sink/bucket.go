package main

import (
	"crypto/md5"
	"crypto/rand"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// An object or a part.
type stored struct {
	Size     int64
	etag     string
	crc32    string
	modified time.Time
}

type bucket struct {
	delay  time.Duration
	hashes bool

	sync.Mutex
	objects    map[string]stored
	uploads    map[string]map[int]stored
	sortedKeys []string
	requests   int
	written    []string
	// No upload gets more parts than this, if it is above zero.
	partLimit    int
	limitReached chan struct{}
}

func newBucket(delay time.Duration, hashes bool) *bucket {
	return &bucket{delay: delay, hashes: hashes, objects: map[string]stored{}, uploads: map[string]map[int]stored{}}
}

func (b *bucket) ServeHTTP(reply http.ResponseWriter, request *http.Request) {
	key, query := keyOf(request), request.URL.Query()
	var body stored
	var completion struct{ Part []struct{ PartNumber int } }
	if request.Method == http.MethodPut {
		body = receive(request, b.hashes)
	} else if query.Has("uploadId") && request.Method == http.MethodPost {
		xml.NewDecoder(request.Body).Decode(&completion)
	}
	time.Sleep(b.delay)

	b.Lock()
	defer b.Unlock()
	b.requests++
	parts := b.uploads[query.Get("uploadId")]
	switch {
	case query.Has("uploads"):
		id := rand.Text()
		b.uploads[id] = map[int]stored{}
		fmt.Fprintf(reply, "<InitiateMultipartUploadResult><UploadId>%s</UploadId></InitiateMultipartUploadResult>", id)
	case parts != nil && request.Method == http.MethodPut:
		number, _ := strconv.Atoi(query.Get("partNumber"))
		b.addPart(reply, parts, number, body)
	case parts != nil && request.Method == http.MethodGet:
		listParts(reply, parts)
	case parts != nil && request.Method == http.MethodPost:
		object := stored{etag: fmt.Sprintf(`"%032d-%d"`, 0, len(completion.Part)), modified: time.Now()}
		for _, part := range completion.Part {
			object.Size += parts[part.PartNumber].Size
		}
		b.objects[key] = object
		fmt.Fprintf(reply, "<CompleteMultipartUploadResult><ETag>%s</ETag></CompleteMultipartUploadResult>", object.etag)
	case query.Has("prefix"):
		b.list(reply, query)
	case key != "" && request.Method == http.MethodPut:
		b.objects[key] = body
		b.written = append(b.written, key)
		acknowledge(reply, body)
	case key != "":
		b.describe(reply, key)
	}
}

// Reads a body to its end. One that is cut short ends its request without an answer.
func receive(request *http.Request, hashes bool) stored {
	// A client that sends an MD5 expects it back.
	digest, _ := base64.StdEncoding.DecodeString(request.Header.Get("Content-MD5"))
	hash, drain := md5.New(), io.Discard
	if hashes {
		drain = hash
	}
	size, err := io.Copy(drain, request.Body)
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	if hashes {
		digest = hash.Sum(nil)
	}
	if decoded, err := strconv.ParseInt(request.Header.Get("X-Amz-Decoded-Content-Length"), 10, 64); err == nil {
		size = decoded
	}
	return stored{size, fmt.Sprintf(`"%032x"`, digest), request.Header.Get("X-Amz-Checksum-Crc32"), time.Now()}
}

func acknowledge(reply http.ResponseWriter, body stored) {
	reply.Header().Set("ETag", body.etag)
	if body.crc32 != "" {
		reply.Header().Set("X-Amz-Checksum-Crc32", body.crc32)
	}
}

func refuse(reply http.ResponseWriter, status int, code string) {
	reply.WriteHeader(status)
	fmt.Fprintf(reply, "<Error><Code>%s</Code></Error>", code)
}

func (b *bucket) addPart(reply http.ResponseWriter, parts map[int]stored, number int, part stored) {
	if b.partLimit > 0 && len(parts) == b.partLimit {
		refuse(reply, http.StatusServiceUnavailable, "SlowDown")
		return
	}
	parts[number] = part
	if len(parts) == b.partLimit {
		close(b.limitReached)
	}
	acknowledge(reply, part)
}

func listParts(reply io.Writer, parts map[int]stored) {
	fmt.Fprint(reply, "<ListPartsResult><ChecksumType>FULL_OBJECT</ChecksumType>")
	for _, number := range slices.Sorted(maps.Keys(parts)) {
		part := parts[number]
		fmt.Fprintf(reply, "<Part><PartNumber>%d</PartNumber><LastModified>%s</LastModified><ETag>%s</ETag><Size>%d</Size>",
			number, part.date(), part.escapedETag(), part.Size)
		if part.crc32 != "" {
			fmt.Fprintf(reply, "<ChecksumCRC32>%s</ChecksumCRC32>", part.crc32)
		}
		fmt.Fprint(reply, "</Part>")
	}
	fmt.Fprint(reply, "</ListPartsResult>")
}

func (b *bucket) describe(reply http.ResponseWriter, key string) {
	object, isFound := b.objects[key]
	if !isFound {
		refuse(reply, http.StatusNotFound, "NoSuchKey")
		return
	}
	reply.Header().Set("ETag", object.etag)
	reply.Header().Set("Content-Length", strconv.FormatInt(object.Size, 10))
}

// Keys need no escaping here.
func (b *bucket) list(reply io.Writer, query url.Values) {
	if len(b.sortedKeys) != len(b.objects) {
		b.sortedKeys = slices.Sorted(maps.Keys(b.objects))
	}
	most, err := strconv.Atoi(query.Get("max-keys"))
	if err != nil || most > 1000 {
		most = 1000
	}
	after := max(query.Get("continuation-token"), query.Get("start-after"), query.Get("marker"))
	var keys []string
	for _, key := range b.sortedKeys {
		if len(keys) <= most && key > after && strings.HasPrefix(key, query.Get("prefix")) {
			keys = append(keys, key)
		}
	}
	page := keys[:min(most, len(keys))]

	var text strings.Builder
	fmt.Fprintf(&text, "<ListBucketResult><KeyCount>%d</KeyCount><IsTruncated>%t</IsTruncated>", len(page), len(keys) > most)
	if len(keys) > most && most > 0 {
		fmt.Fprintf(&text, "<NextContinuationToken>%s</NextContinuationToken>", page[most-1])
	}
	for _, key := range page {
		object := b.objects[key]
		fmt.Fprintf(&text, "<Contents><Key>%s</Key><LastModified>%s</LastModified><ETag>%s</ETag>"+
			"<ChecksumAlgorithm>CRC32</ChecksumAlgorithm><ChecksumType>FULL_OBJECT</ChecksumType>"+
			"<Size>%d</Size><StorageClass>STANDARD</StorageClass></Contents>", key, object.date(), object.escapedETag(), object.Size)
	}
	io.WriteString(reply, text.String()+"</ListBucketResult>")
}

func (s stored) date() string {
	return s.modified.UTC().Format("2006-01-02T15:04:05.000Z")
}

func (s stored) escapedETag() string {
	return strings.ReplaceAll(s.etag, `"`, "&quot;")
}
