// Reads a history of tests/cluster/history.py as JSON, and has Porcupine search for an order that
// explains it. Exits with 0 if there is one, 1 if there is none, and 2 if it cannot tell.
package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

const searchTime = 5 * time.Minute

type operation struct {
	Client     int
	Journal    string
	Record     int64 // 0 for a read.
	Start, End int64
	Outcome    string
	Count      int
}

func byJournal(history []porcupine.Operation) [][]porcupine.Operation {
	journals := map[string][]porcupine.Operation{}
	for _, each := range history {
		name := each.Input.(operation).Journal
		journals[name] = append(journals[name], each)
	}
	var parts [][]porcupine.Operation
	for _, part := range journals {
		parts = append(parts, part)
	}
	return parts
}

// A journal's state is the count of its records.
func step(state, input, _ any) (bool, any) {
	count, asked := state.(int), input.(operation)
	if asked.Record != 0 {
		count++
	}
	return asked.Outcome == "unknown" || asked.Count == count, count
}

// A write with no answer may take effect at any later time, which includes after all else. Such
// writes differ only in when they began, and the search would try every subset of them. So it gets
// the earliest, and only as many as there are counts that no answered write has.
func historyOf(operations []operation) []porcupine.Operation {
	unexplained := map[string]int{}
	for _, each := range operations {
		if each.Outcome == "done" {
			unexplained[each.Journal] = max(unexplained[each.Journal], each.Count)
		}
	}
	for _, each := range operations {
		if each.Outcome == "done" && each.Record != 0 {
			unexplained[each.Journal]--
		}
	}
	var history []porcupine.Operation
	for _, each := range operations {
		end := each.End
		if each.Outcome == "unknown" && each.Record != 0 && unexplained[each.Journal] > 0 {
			unexplained[each.Journal]--
			end = math.MaxInt64
		} else if each.Outcome != "done" {
			continue
		}
		history = append(history,
			porcupine.Operation{ClientId: each.Client, Input: each, Call: each.Start, Return: end})
	}
	return history
}

func main() {
	var operations []operation
	if err := json.NewDecoder(os.Stdin).Decode(&operations); err != nil {
		fmt.Fprintln(os.Stderr, "cannot read the history:", err)
		os.Exit(2)
	}
	slices.SortFunc(operations, func(a, b operation) int { return cmp.Compare(a.Start, b.Start) })
	model := porcupine.Model{Partition: byJournal, Init: func() any { return 0 }, Step: step}
	history := historyOf(operations)
	switch porcupine.CheckOperationsTimeout(model, history, searchTime) {
	case porcupine.Ok:
		fmt.Printf("Porcupine: these %d operations are linearizable.\n", len(history))
	case porcupine.Illegal:
		fmt.Printf("Porcupine: these %d operations are not linearizable.\n", len(history))
		os.Exit(1)
	default:
		fmt.Println("Porcupine has not finished in time.")
		os.Exit(2)
	}
}
