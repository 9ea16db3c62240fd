package main

import (
	"encoding/json"
	"net/http"
	"strconv"
	"syscall"
	"time"
)

// What the benchmark asks of the bucket, on a port of its own.
func controls(b *bucket) http.Handler {
	mux := http.NewServeMux()
	handle := func(path string, answer func(*http.Request) any) {
		mux.HandleFunc(path, func(reply http.ResponseWriter, request *http.Request) {
			json.NewEncoder(reply).Encode(answer(request))
		})
	}
	locked := func(answer func(*http.Request) any) func(*http.Request) any {
		return func(request *http.Request) any {
			b.Lock()
			defer b.Unlock()
			return answer(request)
		}
	}

	// Answers once an upload has this many parts, and takes none beyond them.
	handle("/until-holds", func(request *http.Request) any {
		reached := make(chan struct{})
		b.Lock()
		b.partLimit, _ = strconv.Atoi(request.FormValue("parts"))
		b.limitReached = reached
		b.Unlock()
		<-reached
		return nil
	})
	handle("/lift-limit", locked(func(*http.Request) any {
		b.partLimit = 0
		held := 0
		for _, parts := range b.uploads {
			held += len(parts)
		}
		return held
	}))
	handle("/seed", locked(func(request *http.Request) any {
		var seeds map[string]struct {
			Size int64
			ETag string
		}
		json.NewDecoder(request.Body).Decode(&seeds)
		for key, seed := range seeds {
			b.objects[key] = stored{Size: seed.Size, etag: seed.ETag, modified: time.Now()}
		}
		return nil
	}))
	handle("/empty", locked(func(*http.Request) any {
		objects := b.objects
		b.objects, b.uploads, b.sortedKeys = map[string]stored{}, map[string]map[int]stored{}, nil
		return objects
	}))

	// What has happened since the last call.
	var cpuBefore time.Duration
	handle("/activity", locked(func(*http.Request) any {
		var usage syscall.Rusage
		syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		cpu := time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		activity := map[string]any{
			"requests":   b.requests,
			"written":    append([]string{}, b.written...),
			"cpuSeconds": (cpu - cpuBefore).Seconds(),
		}
		b.requests, b.written, cpuBefore = 0, nil, cpu
		return activity
	}))
	return mux
}
