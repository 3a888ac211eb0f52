openapi: 3.1.0
info:
  title: wakecast
  version: 1.0.0
  description: >-
    Tells you who wakes the CPUs of a Linux fleet, when each will next be woken,
    and how long it can sleep.


    A time is nanoseconds on the host's own clock, from 0 to 2^64-1. Requests
    give it as a decimal

    string or a bare integer of any size, and answers as a decimal string.
    Bodies may be gzipped, and

    their `Content-Type` is ignored.
  license:
    name: MIT
    identifier: MIT
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: If the service has tokens.
  schemas:
    Accuracy:
      type: object
      properties:
        adaptive:
          type: object
          properties:
            samples:
              type: number
            hitRate:
              type:
                - number
                - "null"
          required:
            - samples
            - hitRate
        kernel:
          type: object
          properties:
            samples:
              type: number
            hitRate:
              type:
                - number
                - "null"
          required:
            - samples
            - hitRate
        variance:
          type: object
          properties:
            samples:
              type: number
            hitRate:
              type:
                - number
                - "null"
          required:
            - samples
            - hitRate
      required:
        - adaptive
        - kernel
        - variance
      description: Each model's running hit rate, from 0 to 1, on a sample of its own
        predictions.
    BatchInput:
      type: object
      properties:
        bootId:
          description: A change of it clears the host's timing state.
          type: string
          minLength: 1
          maxLength: 256
        now:
          description: Advances the host clock, even if there are no events.
          $ref: "#/components/schemas/TimeInput"
        hz:
          description: The tick rate that the sender found. The host's `hz` setting
            overrides it.
          type: integer
          minimum: 1
          maximum: 10000
        events:
          type: array
          items:
            oneOf:
              - $ref: "#/components/schemas/IrqEventInput"
              - $ref: "#/components/schemas/VectorEventInput"
              - $ref: "#/components/schemas/SleepEventInput"
              - $ref: "#/components/schemas/TickEventInput"
              - $ref: "#/components/schemas/TimerEventInput"
              - $ref: "#/components/schemas/TimerEndEventInput"
              - $ref: "#/components/schemas/PullEventInput"
              - $ref: "#/components/schemas/HotplugEventInput"
              - $ref: "#/components/schemas/LostEventInput"
              - $ref: "#/components/schemas/SwitchEventInput"
              - $ref: "#/components/schemas/ResumeEventInput"
              - $ref: "#/components/schemas/WakingEventInput"
        irqs:
          $ref: "#/components/schemas/CompactIrqsInput"
      additionalProperties: false
      description: Up to 500000 events in any order, applied whole or not at all.
      examples:
        - events:
            - cpu: 0
              irq: 42
              ts: "5000010000"
              name: eth0
          irqs:
            base: "5000020000"
            offsetNs:
              - 0
              - 1200
            cpu:
              - 0
              - 1
            irq:
              - 42
              - 43
    ByCause:
      type: object
      properties:
        irq:
          type: number
        timer:
          type: number
        pull:
          type: number
        tick:
          type: number
        ipi:
          type: number
      required:
        - irq
        - timer
        - pull
        - tick
        - ipi
      description: Expected wakeups of each cause.
      examples:
        - irq: 12.5
          timer: 9
          pull: 4
          tick: 13
          ipi: 3
    Cause:
      type: string
      enum:
        - irq
        - timer
        - pull
        - tick
        - ipi
      description: A numbered interrupt, one of the CPU's own timers, the global
        timers of idle CPUs, the scheduler tick, or another CPU.
    CompactIrqsInput:
      type: object
      properties:
        base:
          $ref: "#/components/schemas/TimeInput"
        offsetNs:
          type: array
          items:
            type: integer
            minimum: 0
          description: Each time, as nanoseconds after `base`.
        cpu:
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 8191
        irq:
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 4294967295
      required:
        - base
        - offsetNs
        - cpu
        - irq
      additionalProperties: false
      description: Device interrupts as equally long columns.
    Cpu:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        cpu:
          type: integer
        state:
          type: string
          enum:
            - active
            - idle
            - offline
          description: "`idle` means that its tick is stopped."
        isolated:
          type: boolean
          description: It has left the timer hierarchy, but still runs.
        asleep:
          type: boolean
        busy:
          type: boolean
          description: It runs tasks without sleeping, so nothing wakes it.
        sleepKnown:
          type: boolean
          description: False until it reports a sleep or a wakeup, and after a gap.
            `asleep` is then a guess.
        observedShare:
          description: The share of the host's last minute for which it was watched.
          type:
            - number
            - "null"
        gaps:
          type: array
          items:
            type: object
            properties:
              from:
                $ref: "#/components/schemas/Timestamp"
              to:
                $ref: "#/components/schemas/Timestamp"
            required:
              - from
              - to
          description: The latest 16 spans for which it was not watched, oldest first.
        lastEventAt:
          anyOf:
            - $ref: "#/components/schemas/Timestamp"
            - type: "null"
        pendingTimers:
          type: integer
        timers:
          type: array
          items:
            type: object
            properties:
              id:
                type: string
              kind:
                type: string
                enum:
                  - global
                  - pinned
                  - deferrable
                  - highres
                  - unknown
              name:
                type: string
              expires:
                $ref: "#/components/schemas/Timestamp"
            required:
              - id
              - kind
              - expires
          description: The earliest 1,000 pending timers.
        interrupts:
          type: array
          items:
            type: object
            properties:
              irq:
                type: integer
              ts:
                $ref: "#/components/schemas/Timestamp"
              name:
                type: string
            required:
              - irq
              - ts
          description: The last 32, oldest first.
      required:
        - host
        - now
        - cpu
        - state
        - isolated
        - asleep
        - busy
        - sleepKnown
        - observedShare
        - gaps
        - lastEventAt
        - pendingTimers
        - timers
        - interrupts
      description: The state of one CPU.
    CpuNextEvent:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        afterMs:
          type: number
          description: Nothing is known of this much time before `now`.
        horizonMs:
          type: number
        model:
          type: string
          enum:
            - adaptive
            - kernel
            - variance
        cpu:
          type: integer
        wakeup:
          anyOf:
            - $ref: "#/components/schemas/Expected"
            - type: "null"
          description: "The answer: the next wakeup from any cause, whatever `model` is.
            It is the forecast's `cpus[].next`, and null if none is expected
            within the horizon."
        chanceToSleepThrough:
          type: number
          description: The chance that it is asleep from `now` to the horizon. 0 if it
            never sleeps.
        expectedInterrupts:
          type: number
          description: Within the horizon, whether they wake it or not. Vectors count too.
        busyShare:
          description: Of the last few seconds, the share for which it was awake. Null if
            unknown.
          type:
            - number
            - "null"
        busy:
          type: boolean
          description: It runs tasks without sleeping, so nothing wakes it.
        irq:
          anyOf:
            - $ref: "#/components/schemas/Expected"
            - type: "null"
          description: The next interrupt, as `model` predicts it.
        timer:
          anyOf:
            - $ref: "#/components/schemas/Expected"
            - type: "null"
          description: The next timer wakeup.
        next:
          anyOf:
            - $ref: "#/components/schemas/Expected"
            - type: "null"
          description: Whichever of `irq` and `timer` comes first.
      required:
        - host
        - now
        - afterMs
        - horizonMs
        - model
        - cpu
        - wakeup
        - chanceToSleepThrough
        - expectedInterrupts
        - busyShare
        - busy
        - irq
        - timer
        - next
      description: Each event is null when none is expected.
    DataQuality:
      type: object
      properties:
        observedShare:
          description: Of its last minute, the share for which its CPUs were watched, from
            0 to 1.
          type:
            - number
            - "null"
        gaps:
          type: integer
          description: Spans since it booted in which a CPU, or the whole host, was not
            watched. Those of sampling are not counted.
        lost:
          type: integer
          description: Events since it booted that it reported as dropped.
        late:
          type: integer
          description: Events since it booted that were left out as late.
        sleepsFrom:
          anyOf:
            - type: string
              enum:
                - sleep
                - switch
                - idle
                - interrupts
            - type: "null"
          description: "Where its sleeps come from: `sleep` and `wake` events (cpu_idle),
            `switch` events (sched_switch), the stops of the tick, or only its
            interrupts. Null before any event."
        lacks:
          type: array
          items:
            type: object
            properties:
              kind:
                type: string
                enum:
                  - sleeps
                  - interrupts
                  - vectors
                  - highresTimers
                  - wheelTimers
                  - tickStops
              tracepoints:
                type: string
              cost:
                type: string
            required:
              - kind
              - tracepoints
              - cost
          description: The kinds of event that it has never sent, and what each lack costs.
        warnings:
          type: array
          items:
            type: object
            properties:
              code:
                type: string
                enum:
                  - gaps
                  - late
                  - out_of_order
                  - clock_change
                  - shared_name
                  - sampled
              message:
                type: string
            required:
              - code
              - message
          description: What is wrong at present. A warning goes once its cause has.
      required:
        - observedShare
        - gaps
        - lost
        - late
        - sleepsFrom
        - lacks
        - warnings
      description: How good a host's data is.
    Estimate:
      type: object
      properties:
        mean:
          type: number
        standardError:
          type:
            - number
            - "null"
      required:
        - mean
        - standardError
      description: A mean over the whole report. Its standard error comes from how
        much the report's `windows` differ, and is null where there are too few
        of those.
    Expected:
      type: object
      properties:
        cause:
          $ref: "#/components/schemas/Cause"
        at:
          $ref: "#/components/schemas/Timestamp"
        inNs:
          type: number
          description: From `now` to `at`.
        irq:
          type: integer
        name:
          type: string
        earliest:
          description: The real time falls from `earliest` to `latest` in 80% of cases.
          $ref: "#/components/schemas/Timestamp"
        latest:
          $ref: "#/components/schemas/Timestamp"
        confidence:
          description: The chance that it comes at about this time.
          type: number
      required:
        - cause
        - at
        - inNs
      description: Something that is expected to happen on a CPU.
      examples:
        - cause: irq
          at: "5001386000"
          inNs: 1366000
          irq: 42
          name: eth0
    FleetForecast:
      type: object
      properties:
        horizonMs:
          type: number
        hosts:
          type: integer
        cpus:
          type: integer
        expectedWakeups:
          type: number
        byCause:
          $ref: "#/components/schemas/ByCause"
        expectedWakeupsPerCpu:
          type: number
          description: "`expectedWakeups` divided by `cpus`."
        busyShare:
          description: Of the last few seconds, the share for which the CPUs were awake.
            Null if not known.
          type:
            - number
            - "null"
        mostlyBusyCpus:
          type: integer
          description: The CPUs that were awake for over half of that time.
        timeline:
          type: array
          items:
            $ref: "#/components/schemas/TimeBucket"
          description: Time counts from each host's own latest report.
        groups:
          type: array
          items:
            type: object
            properties:
              value:
                type:
                  - string
                  - "null"
              hosts:
                type: integer
              cpus:
                type: integer
              expectedWakeups:
                type: number
              byCause:
                $ref: "#/components/schemas/ByCause"
              expectedWakeupsPerCpu:
                type: number
                description: "`expectedWakeups` divided by `cpus`."
              busyShare:
                description: Of the last few seconds, the share for which the CPUs were awake.
                  Null if not known.
                type:
                  - number
                  - "null"
              mostlyBusyCpus:
                type: integer
                description: The CPUs that were awake for over half of that time.
            required:
              - value
              - hosts
              - cpus
              - expectedWakeups
              - byCause
              - expectedWakeupsPerCpu
              - busyShare
              - mostlyBusyCpus
          description: By the value of the `groupBy` label, where null is "not set". Those
            with a `busyShare` over 0.5 come first, and then the noisiest.
        noisiest:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              cpus:
                type: integer
              expectedWakeups:
                type: number
              expectedWakeupsPerCpu:
                type: number
                description: "`expectedWakeups` divided by `cpus`."
              busyShare:
                description: Of the last few seconds, the share for which the CPUs were awake.
                  Null if not known.
                type:
                  - number
                  - "null"
              mostlyBusyCpus:
                type: integer
                description: The CPUs that were awake for over half of that time.
            required:
              - host
              - cpus
              - expectedWakeups
              - expectedWakeupsPerCpu
              - busyShare
              - mostlyBusyCpus
        noisiestPerCpu:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              cpus:
                type: integer
              expectedWakeups:
                type: number
              expectedWakeupsPerCpu:
                type: number
                description: "`expectedWakeups` divided by `cpus`."
              busyShare:
                description: Of the last few seconds, the share for which the CPUs were awake.
                  Null if not known.
                type:
                  - number
                  - "null"
              mostlyBusyCpus:
                type: integer
                description: The CPUs that were awake for over half of that time.
            required:
              - host
              - cpus
              - expectedWakeups
              - expectedWakeupsPerCpu
              - busyShare
              - mostlyBusyCpus
          description: By `expectedWakeupsPerCpu`, so that size does not decide.
        noisiestCpus:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              cpu:
                type: integer
              expectedWakeups:
                type: number
            required:
              - host
              - cpu
              - expectedWakeups
          description: The most woken single CPUs, from each host's 8 most woken.
        quietest:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              cpus:
                type: integer
              expectedWakeups:
                type: number
              expectedWakeupsPerCpu:
                type: number
                description: "`expectedWakeups` divided by `cpus`."
              busyShare:
                description: Of the last few seconds, the share for which the CPUs were awake.
                  Null if not known.
                type:
                  - number
                  - "null"
              mostlyBusyCpus:
                type: integer
                description: The CPUs that were awake for over half of that time.
            required:
              - host
              - cpus
              - expectedWakeups
              - expectedWakeupsPerCpu
              - busyShare
              - mostlyBusyCpus
          description: The fewest wakeups first. Hosts with `mostlyBusyCpus` come after
            all others, by `busyShare`.
        sources:
          type: array
          items:
            type: object
            properties:
              cause:
                $ref: "#/components/schemas/Cause"
              irq:
                type: integer
              name:
                type: string
              expectedWakeups:
                type: number
            required:
              - cause
              - expectedWakeups
          description: Summed by name over each host's 16 largest.
        tasks:
          type: array
          items:
            type: object
            properties:
              task:
                type: string
                description: Tasks of the same name count as one.
              ran:
                type: number
                description: The wakeups after which it was the first task to be switched in.
              caused:
                type: number
                description: Those from a timer that it armed, or from its waking a task on a
                  sleeping CPU.
              ticks:
                type: number
                description: The ticks that woke a CPU because they were still running after it
                  had run there.
              hosts:
                type: integer
                description: The hosts that it is summed over.
            required:
              - task
              - ran
              - caused
              - ticks
              - hosts
          description: Summed by name over each host's 16 largest, and ranked by `ran`
            plus `caused`. Empty unless hosts name their tasks.
        accuracy:
          $ref: "#/components/schemas/Accuracy"
        stale:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              silentForMs:
                description: Wall time since its last batch arrived, or null if none has.
                type:
                  - number
                  - "null"
            required:
              - host
              - silentForMs
          description: "Hosts that have gone silent, which are not summed: the latest
            1,000."
        staleHosts:
          type: integer
        pendingHosts:
          type: integer
          description: Live hosts left out because they have no summary that is recent
            enough.
        unreachableHosts:
          type: integer
          description: Hosts left out because their shard cannot be read. It counts only
            those that the replica has seen.
        partial:
          type: boolean
          description: Part of the store cannot be read, so hosts may be missing from this
            answer.
        truncatedHosts:
          type: integer
          description: Hosts whose counts are partly extrapolated.
        summaryAgeMs:
          type: number
          description: The longest time by which a summary in the sum lags its host.
        maxSummaryAgeMs:
          type: number
          description: The bound on `summaryAgeMs`.
      required:
        - horizonMs
        - hosts
        - cpus
        - expectedWakeups
        - byCause
        - expectedWakeupsPerCpu
        - busyShare
        - mostlyBusyCpus
        - timeline
        - groups
        - noisiest
        - noisiestPerCpu
        - noisiestCpus
        - quietest
        - sources
        - tasks
        - accuracy
        - stale
        - staleHosts
        - pendingHosts
        - unreachableHosts
        - partial
        - truncatedHosts
        - summaryAgeMs
        - maxSummaryAgeMs
      description: The wakeups expected over all matching hosts.
    Forecast:
      type: object
      properties:
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        afterMs:
          type: number
          description: Nothing is known of this much time before `now`.
        horizonMs:
          type: number
        expectedWakeups:
          type: number
        byCause:
          $ref: "#/components/schemas/ByCause"
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              busy:
                type: boolean
                description: It runs tasks without sleeping, so nothing wakes it.
              chanceToSleepThrough:
                type: number
                description: The chance that it is asleep from `now` to the horizon. 0 if it
                  never sleeps.
              expectedInterrupts:
                type: number
                description: Within the horizon, whether they wake it or not. Vectors count too.
              busyShare:
                description: Of the last few seconds, the share for which it was awake. Null if
                  unknown.
                type:
                  - number
                  - "null"
              expectedWakeups:
                type: number
              byCause:
                $ref: "#/components/schemas/ByCause"
              next:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: Null if no wakeup is expected within the horizon.
              upcoming:
                type: array
                items:
                  $ref: "#/components/schemas/Expected"
                description: The first few wakeups, in order.
            required:
              - cpu
              - busy
              - chanceToSleepThrough
              - expectedInterrupts
              - busyShare
              - expectedWakeups
              - byCause
              - next
              - upcoming
        quiet:
          type: array
          items:
            type: object
            properties:
              group:
                type: string
              from:
                $ref: "#/components/schemas/Timestamp"
              forNs:
                type: number
            required:
              - group
              - from
              - forNs
          description: Each group's longest window with all its CPUs asleep.
        timeline:
          type: array
          items:
            $ref: "#/components/schemas/TimeBucket"
        sources:
          type: array
          items:
            $ref: "#/components/schemas/WakeupSource"
          description: The largest first.
        tasks:
          description: The 16 tasks with the largest part in the expected wakeups, on a
            host that names its tasks.
          type: array
          items:
            type: object
            properties:
              task:
                type: string
                description: Tasks of the same name count as one.
              ran:
                type: number
                description: The wakeups after which it was the first task to be switched in.
              caused:
                type: number
                description: Those from a timer that it armed, or from its waking a task on a
                  sleeping CPU.
              ticks:
                type: number
                description: The ticks that woke a CPU because they were still running after it
                  had run there.
            required:
              - task
              - ran
              - caused
              - ticks
        truncated:
          type: boolean
          description: The work limit was reached before the horizon.
        simulatedMs:
          type: number
          description: Counts past this are extrapolated.
      required:
        - now
        - afterMs
        - horizonMs
        - expectedWakeups
        - byCause
        - cpus
        - quiet
        - timeline
        - sources
        - truncated
        - simulatedMs
    Hierarchy:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        levels:
          type: integer
        groups:
          type: array
          items:
            type: object
            properties:
              id:
                type: string
                description: "`level:index`, counted in order of creation."
              level:
                type: integer
              node:
                anyOf:
                  - type: integer
                  - type: "null"
                description: Null on the levels that join NUMA nodes.
              parent:
                type:
                  - string
                  - "null"
              cpus:
                type: array
                items:
                  type: integer
                description: Every CPU below the group.
              migratorCpu:
                anyOf:
                  - type: integer
                  - type: "null"
                description: Null while the group is idle.
              nextExpiry:
                anyOf:
                  - $ref: "#/components/schemas/Timestamp"
                  - type: "null"
                description: The earliest global timer queued in it.
            required:
              - id
              - level
              - node
              - parent
              - cpus
              - migratorCpu
              - nextExpiry
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              state:
                type: string
                enum:
                  - active
                  - idle
                  - offline
                description: "`idle` means that its tick is stopped."
              nextGlobal:
                anyOf:
                  - $ref: "#/components/schemas/Timestamp"
                  - type: "null"
                description: The global timer that it queued on going idle.
              wakeup:
                anyOf:
                  - $ref: "#/components/schemas/Timestamp"
                  - type: "null"
                description: When it must wake, if it is to run the global timers of idle CPUs.
            required:
              - cpu
              - state
              - nextGlobal
              - wakeup
      required:
        - host
        - now
        - levels
        - groups
        - cpus
      description: The timer pull hierarchy.
    Host:
      type: object
      properties:
        host:
          type: string
        now:
          description: The host clock.
          $ref: "#/components/schemas/Timestamp"
        cpus:
          type: integer
        silentForMs:
          description: Wall time since its last batch arrived, or null if none has.
          type:
            - number
            - "null"
        stale:
          type: boolean
          description: It has been silent too long to count in the fleet forecast.
        nodes:
          anyOf:
            - minItems: 1
              maxItems: 8192
              type: array
              items:
                type: string
            - type: "null"
          description: One CPU list for each NUMA node. Null is one node of all the CPUs
            seen.
        hz:
          anyOf:
            - type: integer
              minimum: 1
              maximum: 10000
            - type: "null"
          description: The tick rate. With null, it is inferred from the host's traces.
        timerModel:
          type: string
          enum:
            - pull
            - local
          description: "The model in use: the setting, or else the inferred one."
        unmovableIrqs:
          maxItems: 1024
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 4294967295
          description: The irqs whose affinity cannot be set, such as managed ones.
            Replaces the whole list.
        idleStates:
          maxItems: 1024
          type: array
          items:
            type: object
            properties:
              name:
                type: string
                maxLength: 256
              targetResidencyUs:
                type: number
                minimum: 0
                maximum: 4294967296
                description: Its file `residency`.
              exitLatencyUs:
                type: number
                minimum: 0
                maximum: 4294967296
                description: Its file `latency`.
              disabled:
                description: Its file `disable`.
                type: boolean
              cpus:
                description: A CPU list. Without it, the state is for each CPU that no other
                  entry lists.
                type: string
            required:
              - name
              - targetResidencyUs
              - exitLatencyUs
            description: One folder of `/sys/devices/system/cpu/cpuN/cpuidle/`.
          description: A state's index is its place among the entries with the same
            `cpus`. Replaces the whole list.
        labels:
          type: object
          propertyNames:
            type: string
          additionalProperties:
            type: string
        enabled:
          type: boolean
          description: While false, batches are refused with 409.
        timerModelFrom:
          type: string
          enum:
            - setting
            - inferred
            - default
          description: "`default` means that it is not set, and that no event has shown it
            yet."
        bootId:
          type:
            - string
            - "null"
        effectiveHz:
          anyOf:
            - type: integer
            - type: "null"
          description: "The tick rate in use: the setting, or else the inferred one."
        irqs:
          type: integer
          description: Distinct pairs of CPU and irq.
        pendingTimers:
          type: integer
        accuracy:
          $ref: "#/components/schemas/Accuracy"
        quality:
          $ref: "#/components/schemas/DataQuality"
      required:
        - host
        - now
        - cpus
        - silentForMs
        - stale
        - nodes
        - hz
        - timerModel
        - unmovableIrqs
        - idleStates
        - labels
        - enabled
        - timerModelFrom
        - bootId
        - effectiveHz
        - irqs
        - pendingTimers
        - accuracy
        - quality
      description: A host's settings and size.
    HostForecast:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        afterMs:
          type: number
          description: Nothing is known of this much time before `now`.
        horizonMs:
          type: number
        expectedWakeups:
          type: number
        byCause:
          $ref: "#/components/schemas/ByCause"
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              busy:
                type: boolean
                description: It runs tasks without sleeping, so nothing wakes it.
              chanceToSleepThrough:
                type: number
                description: The chance that it is asleep from `now` to the horizon. 0 if it
                  never sleeps.
              expectedInterrupts:
                type: number
                description: Within the horizon, whether they wake it or not. Vectors count too.
              busyShare:
                description: Of the last few seconds, the share for which it was awake. Null if
                  unknown.
                type:
                  - number
                  - "null"
              expectedWakeups:
                type: number
              byCause:
                $ref: "#/components/schemas/ByCause"
              next:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: Null if no wakeup is expected within the horizon.
              upcoming:
                type: array
                items:
                  $ref: "#/components/schemas/Expected"
                description: The first few wakeups, in order.
            required:
              - cpu
              - busy
              - chanceToSleepThrough
              - expectedInterrupts
              - busyShare
              - expectedWakeups
              - byCause
              - next
              - upcoming
        quiet:
          type: array
          items:
            type: object
            properties:
              group:
                type: string
              from:
                $ref: "#/components/schemas/Timestamp"
              forNs:
                type: number
            required:
              - group
              - from
              - forNs
          description: Each group's longest window with all its CPUs asleep.
        timeline:
          type: array
          items:
            $ref: "#/components/schemas/TimeBucket"
        sources:
          type: array
          items:
            $ref: "#/components/schemas/WakeupSource"
          description: The largest first.
        tasks:
          description: The 16 tasks with the largest part in the expected wakeups, on a
            host that names its tasks.
          type: array
          items:
            type: object
            properties:
              task:
                type: string
                description: Tasks of the same name count as one.
              ran:
                type: number
                description: The wakeups after which it was the first task to be switched in.
              caused:
                type: number
                description: Those from a timer that it armed, or from its waking a task on a
                  sleeping CPU.
              ticks:
                type: number
                description: The ticks that woke a CPU because they were still running after it
                  had run there.
            required:
              - task
              - ran
              - caused
              - ticks
        truncated:
          type: boolean
          description: The work limit was reached before the horizon.
        simulatedMs:
          type: number
          description: Counts past this are extrapolated.
      required:
        - host
        - now
        - afterMs
        - horizonMs
        - expectedWakeups
        - byCause
        - cpus
        - quiet
        - timeline
        - sources
        - truncated
        - simulatedMs
      description: The wakeups expected within the horizon.
    HostNextEvent:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        afterMs:
          type: number
          description: Nothing is known of this much time before `now`.
        horizonMs:
          type: number
        model:
          type: string
          enum:
            - adaptive
            - kernel
            - variance
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              wakeup:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: "The answer: the next wakeup from any cause, whatever `model` is.
                  It is the forecast's `cpus[].next`, and null if none is
                  expected within the horizon."
              chanceToSleepThrough:
                type: number
                description: The chance that it is asleep from `now` to the horizon. 0 if it
                  never sleeps.
              expectedInterrupts:
                type: number
                description: Within the horizon, whether they wake it or not. Vectors count too.
              busyShare:
                description: Of the last few seconds, the share for which it was awake. Null if
                  unknown.
                type:
                  - number
                  - "null"
              busy:
                type: boolean
                description: It runs tasks without sleeping, so nothing wakes it.
              irq:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: The next interrupt, as `model` predicts it.
              timer:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: The next timer wakeup.
              next:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
                description: Whichever of `irq` and `timer` comes first.
            required:
              - cpu
              - wakeup
              - chanceToSleepThrough
              - expectedInterrupts
              - busyShare
              - busy
              - irq
              - timer
              - next
      required:
        - host
        - now
        - afterMs
        - horizonMs
        - model
        - cpus
      description: The next event of every CPU.
    Hosts:
      type: object
      properties:
        hosts:
          type: array
          items:
            type: object
            properties:
              host:
                type: string
              now:
                description: The host clock.
                $ref: "#/components/schemas/Timestamp"
              cpus:
                type: integer
              silentForMs:
                description: Wall time since its last batch arrived, or null if none has.
                type:
                  - number
                  - "null"
              stale:
                type: boolean
                description: It has been silent too long to count in the fleet forecast.
              labels:
                type: object
                propertyNames:
                  type: string
                additionalProperties:
                  type: string
              enabled:
                type: boolean
              unreachable:
                type: boolean
                description: Its shard cannot be read, so this is what the replica last knew of
                  it.
              wakeupsPerSecond:
                description: From its latest summary, if any.
                type:
                  - number
                  - "null"
              busyShare:
                description: Of the last few seconds, the share for which the CPUs were awake.
                  Null if not known.
                type:
                  - number
                  - "null"
              mostlyBusyCpus:
                type: integer
                description: The CPUs that were awake for over half of that time.
              observedShare:
                description: Of its last minute, the share for which its CPUs were watched, from
                  0 to 1.
                type:
                  - number
                  - "null"
              warnings:
                type: array
                items:
                  type: string
                  enum:
                    - gaps
                    - late
                    - out_of_order
                    - clock_change
                    - shared_name
                    - sampled
                description: The codes of its `quality.warnings`.
            required:
              - host
              - now
              - cpus
              - silentForMs
              - stale
              - labels
              - enabled
              - unreachable
              - wakeupsPerSecond
              - busyShare
              - mostlyBusyCpus
              - observedShare
              - warnings
        total:
          type: integer
          description: The hosts that match, on all pages.
        partial:
          type: boolean
          description: Part of the store cannot be read, so hosts may be missing from this
            answer.
        nextCursor:
          description: Null on the last page.
          type:
            - string
            - "null"
      required:
        - hosts
        - total
        - partial
        - nextCursor
      description: A page of hosts, in order of name.
    HotplugEventInput:
      type: object
      properties:
        type:
          type: string
          enum:
            - online
            - offline
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - cpu
        - ts
      additionalProperties: false
      description: The CPU came online or went offline.
    IdleStateUse:
      type: object
      properties:
        state:
          type: integer
          description: Its index, as `cpu_idle` gives it.
        name:
          type: string
        targetResidencyUs:
          type: number
        exitLatencyUs:
          type: number
        entries:
          type: integer
        timeNs:
          type: number
        judged:
          type: integer
          description: The entries that were seen whole while `idleStates` listed it.
        tooDeep:
          anyOf:
            - type: integer
            - type: "null"
          description: Of `judged`, those that ended before its target residency.
        tooShallow:
          anyOf:
            - type: integer
            - type: "null"
          description: Of `judged`, those that outlasted the target residency of a deeper
            enabled state.
      required:
        - state
        - entries
        - timeNs
        - judged
        - tooDeep
        - tooShallow
      description: The use of one idle state.
    IrqEventInput:
      type: object
      properties:
        type:
          type: string
          const: irq
        irq:
          type: integer
          minimum: 0
          maximum: 4294967295
        name:
          type: string
          maxLength: 256
        kind:
          type: string
          enum:
            - device
            - timer
            - ipi
        inTask:
          description: It interrupted a task, so it was no wakeup. Needless on a host that
            reports sleeps.
          type: boolean
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - irq
        - cpu
        - ts
      additionalProperties: false
      description: A numbered interrupt. Its `kind` defaults to `device`.
    Irqs:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        model:
          type: string
          enum:
            - adaptive
            - kernel
            - variance
        irqs:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              irq:
                type: integer
              name:
                type: string
              kind:
                type: string
                enum:
                  - device
                  - timer
                  - ipi
              movable:
                type: boolean
                description: False for a timer's irq, an IPI, and one of the host's
                  `unmovableIrqs`.
              count:
                type: integer
              ratePerSecond:
                type: number
              lastAt:
                $ref: "#/components/schemas/Timestamp"
              pattern:
                type: object
                properties:
                  kind:
                    type: string
                    enum:
                      - learning
                      - steady
                      - repeating
                      - bursts
                      - irregular
                  period:
                    description: Interrupts in one cycle of the pattern.
                    type: integer
                  periodNs:
                    description: How long one cycle takes.
                    type: number
                required:
                  - kind
              next:
                anyOf:
                  - $ref: "#/components/schemas/Expected"
                  - type: "null"
            required:
              - cpu
              - irq
              - kind
              - movable
              - count
              - ratePerSecond
              - lastAt
              - pattern
              - next
      required:
        - host
        - now
        - model
        - irqs
      description: Each irq on each CPU that has taken it.
    LostEventInput:
      type: object
      properties:
        type:
          type: string
          const: lost
        count:
          type: integer
          minimum: 0
        sampled:
          description: The sender watches only a share of the time, and a window begins at
            `ts`.
          type: boolean
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - cpu
        - ts
      additionalProperties: false
      description: The CPU's events since its last one were dropped. That time counts
        towards no rate, and its state and its timers are unknown until they are
        reported again.
    Probe:
      type: object
      properties:
        status:
          type: string
          const: ok
      required:
        - status
      description: The check passed.
    Problem:
      type: object
      properties:
        type:
          type: string
        title:
          type: string
        status:
          type: integer
        code:
          type: string
          enum:
            - malformed_request
            - invalid_json
            - invalid_binary
            - invalid_gzip
            - invalid_request
            - unreadable_trace
            - unauthorized
            - read_only_token
            - foreign_origin
            - unknown_route
            - unknown_host
            - unknown_cpu
            - unknown_irq
            - method_not_allowed
            - request_timeout
            - host_disabled
            - body_too_large
            - unsupported_encoding
            - limit_exceeded
            - host_busy
            - headers_too_large
            - internal_error
            - overloaded
            - shutting_down
            - store_unavailable
            - store_full
          description: "Stable: branch on this."
        detail:
          type: string
          description: What to change.
        errors:
          description: The first 20 wrong fields, by JSON pointer.
          type: array
          items:
            type: object
            properties:
              pointer:
                type: string
              detail:
                type: string
            required:
              - pointer
              - detail
      required:
        - type
        - title
        - status
        - code
        - detail
      description: An error, as RFC 9457 has it.
    PullEventInput:
      type: object
      properties:
        type:
          type: string
          const: pull
        owner:
          type: integer
          minimum: 0
          maximum: 8191
        nextGlobal:
          description: The first global timer, or null for none. If absent, derived from
            the known timers.
          anyOf:
            - $ref: "#/components/schemas/TimeInput"
            - type: "null"
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - owner
        - cpu
        - ts
      additionalProperties: false
      description: "`cpu` ran the due global timers of the idle CPU `owner`."
    Receipt:
      type: object
      properties:
        host:
          type: string
        now:
          description: The host clock after this batch.
          $ref: "#/components/schemas/Timestamp"
        accepted:
          type: integer
        late:
          type: integer
          description: Events older than the latest one of their CPU. They are left out.
        counts:
          type: object
          propertyNames:
            type: string
          additionalProperties:
            type: integer
          description: The accepted events by `type`.
        lost:
          type: integer
          description: "Events that the sender reports as dropped: at least 1 for each gap."
        duplicate:
          type: boolean
          description: "The `Idempotency-Key` was seen before: nothing was applied."
        original:
          description: What the first delivery did, if this repeats the host's latest batch.
          type: object
          properties:
            accepted:
              type: integer
            late:
              type: integer
              description: Events older than the latest one of their CPU. They are left out.
            counts:
              type: object
              propertyNames:
                type: string
              additionalProperties:
                type: integer
              description: The accepted events by `type`.
          required:
            - accepted
            - late
            - counts
        warnings:
          type: array
          items:
            type: string
      required:
        - host
        - now
        - accepted
        - late
        - counts
        - lost
        - duplicate
        - warnings
      description: The batch is stored.
      examples:
        - host: web-1
          now: "5000021200"
          accepted: 3
          late: 0
          lost: 0
          counts:
            irq: 3
          duplicate: false
          warnings: []
    RecentWakeups:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              wakeups:
                type: array
                items:
                  type: object
                  properties:
                    cause:
                      $ref: "#/components/schemas/Cause"
                    agoNs:
                      type: number
                    irq:
                      type: integer
                    name:
                      type: string
                  required:
                    - cause
                    - agoNs
            required:
              - cpu
              - wakeups
      required:
        - host
        - now
        - cpus
      description: Each CPU's latest wakeups, oldest first. If the host reports no
        wakeups, its interrupts.
    Report:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        from:
          $ref: "#/components/schemas/Timestamp"
        to:
          $ref: "#/components/schemas/Timestamp"
        observedNs:
          type: number
          description: The time for which a CPU was watched, on average.
        windows:
          type: integer
          description: The number of spans of time that the standard errors rest on.
        counts:
          type: object
          propertyNames:
            type: string
          additionalProperties:
            type: integer
          description: The events by `type`, without `timerCancel`.
        wakeups:
          type: integer
        perSecond:
          $ref: "#/components/schemas/Estimate"
        byCause:
          type: object
          properties:
            irq:
              type: integer
            timer:
              type: integer
            pull:
              type: integer
            tick:
              type: integer
            ipi:
              type: integer
            unknown:
              type: integer
          required:
            - irq
            - timer
            - pull
            - tick
            - ipi
            - unknown
          description: "`unknown` is a wakeup with no sign of its cause, where the events
            to show one are lacking."
        unnamed:
          type: integer
          description: The wakeups whose source has no `irq`, `name` or `task`.
        asleepShare:
          anyOf:
            - $ref: "#/components/schemas/Estimate"
            - type: "null"
        cpus:
          type: array
          items:
            type: object
            properties:
              cpu:
                type: integer
              observedNs:
                type: number
                description: The time for which it was watched.
              wakeups:
                type: integer
              perSecond:
                $ref: "#/components/schemas/Estimate"
              byCause:
                type: object
                properties:
                  irq:
                    type: integer
                  timer:
                    type: integer
                  pull:
                    type: integer
                  tick:
                    type: integer
                  ipi:
                    type: integer
                  unknown:
                    type: integer
                required:
                  - irq
                  - timer
                  - pull
                  - tick
                  - ipi
                  - unknown
                description: "`unknown` is a wakeup with no sign of its cause, where the events
                  to show one are lacking."
              asleepNs:
                description: Time offline counts as asleep. Null if its events do not show when
                  it sleeps.
                type:
                  - number
                  - "null"
              asleepShare:
                anyOf:
                  - $ref: "#/components/schemas/Estimate"
                  - type: "null"
              meanSleepNs:
                type:
                  - number
                  - "null"
              longestSleepNs:
                type:
                  - number
                  - "null"
              states:
                type: array
                items:
                  $ref: "#/components/schemas/IdleStateUse"
              sources:
                type: array
                items:
                  type: object
                  properties:
                    cause:
                      type: string
                      enum:
                        - irq
                        - timer
                        - pull
                        - tick
                        - ipi
                        - unknown
                    irq:
                      description: For an `ipi`, the irq that sent it. For a `tick`, the irq that it
                        followed.
                      type: integer
                    name:
                      description: The irq's name, or the timer's function.
                      type: string
                    task:
                      description: The task that armed the timer or sent the `ipi`, or that the `tick`
                        followed.
                      type: string
                    wakeups:
                      type: integer
                  required:
                    - cause
                    - wakeups
                description: Its 5 largest.
            required:
              - cpu
              - observedNs
              - wakeups
              - perSecond
              - byCause
              - asleepNs
              - asleepShare
              - meanSleepNs
              - longestSleepNs
              - states
              - sources
        mostWoken:
          type: array
          items:
            type: integer
          description: Up to 3 CPUs.
        busiest:
          type: array
          items:
            type: integer
          description: "Up to 3 CPUs: the least asleep."
        quietest:
          type: array
          items:
            type: integer
          description: "Up to 3 CPUs: the least woken of those that mostly sleep."
        sources:
          type: array
          items:
            type: object
            properties:
              cause:
                type: string
                enum:
                  - irq
                  - timer
                  - pull
                  - tick
                  - ipi
                  - unknown
              irq:
                description: For an `ipi`, the irq that sent it. For a `tick`, the irq that it
                  followed.
                type: integer
              name:
                description: The irq's name, or the timer's function.
                type: string
              task:
                description: The task that armed the timer or sent the `ipi`, or that the `tick`
                  followed.
                type: string
              wakeups:
                type: integer
              perSecond:
                $ref: "#/components/schemas/Estimate"
              cutShort:
                type: integer
                description: The sleeps that it ended before their idle state's target
                  residency.
              cpus:
                type: array
                items:
                  type: object
                  properties:
                    cpu:
                      type: integer
                    wakeups:
                      type: integer
                  required:
                    - cpu
                    - wakeups
                description: The 8 CPUs that it woke most.
            required:
              - cause
              - wakeups
              - perSecond
              - cutShort
              - cpus
          description: The largest first. Each wakeup is in exactly one.
        tasks:
          type: array
          items:
            type: object
            properties:
              task:
                type: string
                description: Tasks of the same name count as one.
              ran:
                type: number
                description: The wakeups after which it was the first task to be switched in.
              caused:
                type: number
                description: Those from a timer that it armed, or from its waking a task on a
                  sleeping CPU.
              ticks:
                type: number
                description: The ticks that woke a CPU because they were still running after it
                  had run there.
              ranPerSecond:
                $ref: "#/components/schemas/Estimate"
              causedPerSecond:
                $ref: "#/components/schemas/Estimate"
              ticksPerSecond:
                $ref: "#/components/schemas/Estimate"
              cutShort:
                type: integer
                description: The sleeps that it ended before their idle state's target
                  residency.
            required:
              - task
              - ran
              - caused
              - ticks
              - ranPerSecond
              - causedPerSecond
              - ticksPerSecond
              - cutShort
          description: The largest first. Empty unless the events named tasks.
        sleeps:
          type: array
          items:
            type: object
            properties:
              fromNs:
                type: number
              toNs:
                type:
                  - number
                  - "null"
              sleeps:
                type: integer
              timeNs:
                type: number
            required:
              - fromNs
              - toNs
              - sleeps
              - timeNs
          description: "How long the sleeps lasted: a histogram."
        states:
          type: array
          items:
            $ref: "#/components/schemas/IdleStateUse"
        stateRates:
          type: array
          items:
            type: object
            properties:
              state:
                type: integer
              entriesPerSecond:
                $ref: "#/components/schemas/Estimate"
              timeShare:
                $ref: "#/components/schemas/Estimate"
            required:
              - state
              - entriesPerSecond
              - timeShare
          description: For each idle state that a CPU entered. `timeShare` is the mean
            over the CPUs.
        findings:
          type: array
          items:
            type: object
            properties:
              kind:
                type: string
                enum:
                  - task
                  - irq
                  - timer
                  - tick
                  - busy_cpu
                  - uneven_cpus
                  - too_deep
                  - too_shallow
                  - data
              summary:
                type: string
                description: What was found.
              evidence:
                type: string
                description: The figures that show it.
              advice:
                type: string
                description: What to try.
              perSecond:
                description: The wakeups a second that it accounts for.
                type: number
              cpu:
                type: integer
              irq:
                type: integer
              name:
                type: string
              task:
                type: string
            required:
              - kind
              - summary
              - evidence
              - advice
          description: The few that are most worth acting on, in that order.
        quality:
          $ref: "#/components/schemas/DataQuality"
        warnings:
          type: array
          items:
            type: string
          description: What else limits this report.
      required:
        - host
        - now
        - from
        - to
        - observedNs
        - windows
        - counts
        - wakeups
        - perSecond
        - byCause
        - unnamed
        - asleepShare
        - cpus
        - mostWoken
        - busiest
        - quietest
        - sources
        - tasks
        - sleeps
        - states
        - stateRates
        - findings
        - quality
        - warnings
      description: What woke a host's CPUs in about the last minute.
    ResumeEventInput:
      type: object
      properties:
        type:
          type: string
          const: resume
        suspendedNs:
          type: integer
          minimum: 0
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - suspendedNs
        - cpu
        - ts
      additionalProperties: false
      description: The host was suspended for `suspendedNs`, which its clock counted.
        Every pending timer is due that much later. Send it before any other
        event after the suspend.
    SettingsInput:
      type: object
      properties:
        nodes:
          anyOf:
            - minItems: 1
              maxItems: 8192
              type: array
              items:
                type: string
            - type: "null"
          description: One CPU list for each NUMA node. Null is one node of all the CPUs
            seen.
        hz:
          anyOf:
            - type: integer
              minimum: 1
              maximum: 10000
            - type: "null"
          description: The tick rate. With null, it is inferred from the host's traces.
        timerModel:
          anyOf:
            - type: string
              enum:
                - pull
                - local
              description: "`pull` is Linux 6.9 and later, `local` before it."
            - type: "null"
          description: "`pull` is Linux 6.9 and later, `local` before it. With null, it is
            inferred."
        unmovableIrqs:
          maxItems: 1024
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 4294967295
          description: The irqs whose affinity cannot be set, such as managed ones.
            Replaces the whole list.
        idleStates:
          maxItems: 1024
          type: array
          items:
            type: object
            properties:
              name:
                type: string
                maxLength: 256
              targetResidencyUs:
                type: number
                minimum: 0
                maximum: 4294967296
                description: Its file `residency`.
              exitLatencyUs:
                type: number
                minimum: 0
                maximum: 4294967296
                description: Its file `latency`.
              disabled:
                description: Its file `disable`.
                type: boolean
              cpus:
                description: A CPU list. Without it, the state is for each CPU that no other
                  entry lists.
                type: string
            required:
              - name
              - targetResidencyUs
              - exitLatencyUs
            additionalProperties: false
            description: One folder of `/sys/devices/system/cpu/cpuN/cpuidle/`.
          description: A state's index is its place among the entries with the same
            `cpus`. Replaces the whole list.
        labels:
          type: object
          propertyNames:
            type: string
            minLength: 1
            maxLength: 256
            pattern: ^[^:]*$
          additionalProperties:
            type: string
            maxLength: 256
          description: Replaces all the labels.
        enabled:
          type: boolean
          description: While false, batches are refused with 409.
      additionalProperties: false
      description: A field that is left out keeps its value.
      examples:
        - nodes:
            - 0-23
            - 24-47
          hz: 250
          labels:
            rack: a1
    SleepEventInput:
      type: object
      properties:
        type:
          type: string
          enum:
            - sleep
            - wake
        state:
          type: integer
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - cpu
        - ts
      additionalProperties: false
      description: The CPU entered or left a sleep state. Each `wake` is one wakeup.
    SwitchEventInput:
      type: object
      properties:
        type:
          type: string
          const: switch
        toIdle:
          type: boolean
        fromTask:
          description: The switch was from one task to another.
          type: boolean
        task:
          description: The task that is switched in, in place of the idle task.
          type: string
          minLength: 1
          maxLength: 64
        pid:
          description: That task's id.
          type: integer
          minimum: 0
          maximum: 2147483647
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - toIdle
        - cpu
        - ts
      additionalProperties: false
      description: The CPU switched to its idle task, or to any other. Sleeps are
        derived from these on a CPU that reports no `sleep` and `wake`.
    TickEventInput:
      type: object
      properties:
        type:
          type: string
          enum:
            - idle
            - active
        nextGlobal:
          description: The first global timer, or null for none. If absent, derived from
            the known timers.
          anyOf:
            - $ref: "#/components/schemas/TimeInput"
            - type: "null"
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - cpu
        - ts
      additionalProperties: false
      description: The CPU stopped or restarted its tick.
    TimeBucket:
      type: object
      properties:
        fromMs:
          type: number
        toMs:
          type: number
        expectedWakeups:
          type: number
        byCause:
          $ref: "#/components/schemas/ByCause"
      required:
        - fromMs
        - toMs
        - expectedWakeups
        - byCause
      description: The wakeups of one part of the horizon.
    TimeInput:
      anyOf:
        - type: string
        - type: integer
          minimum: 0
      description: "Nanoseconds on the host's own clock, from 0 to 2^64-1: a decimal
        string, or a bare integer of any size."
      examples:
        - "5000010000"
    TimerEndEventInput:
      type: object
      properties:
        type:
          type: string
          enum:
            - timerCancel
            - timerExpire
        id:
          anyOf:
            - type: string
              minLength: 1
              maxLength: 256
            - type: integer
          description: Identifies the timer on its host, such as its address.
        name:
          type: string
          maxLength: 256
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - id
        - cpu
        - ts
      additionalProperties: false
      description: A timer was cancelled, or has expired. An unknown id is not an error.
    TimerEventInput:
      type: object
      properties:
        type:
          type: string
          const: timer
        id:
          anyOf:
            - type: string
              minLength: 1
              maxLength: 256
            - type: integer
          description: Identifies the timer on its host, such as its address.
        expires:
          $ref: "#/components/schemas/TimeInput"
        kind:
          type: string
          enum:
            - global
            - pinned
            - deferrable
            - highres
            - unknown
        name:
          type: string
          maxLength: 256
        pid:
          description: The task that armed it.
          type: integer
          minimum: 0
          maximum: 2147483647
        byTask:
          description: The name of the task that armed it.
          type: string
          minLength: 1
          maxLength: 64
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - id
        - expires
        - kind
        - cpu
        - ts
      additionalProperties: false
      description: A timer was armed or re-armed on `cpu`.
    Timestamp:
      type: string
      description: Decimal nanoseconds on the host's own clock.
      examples:
        - "5001386000"
    TraceReceipt:
      type: object
      properties:
        host:
          type: string
        now:
          description: The host clock after this batch.
          $ref: "#/components/schemas/Timestamp"
        accepted:
          type: integer
        late:
          type: integer
          description: Events older than the latest one of their CPU. They are left out.
        counts:
          type: object
          propertyNames:
            type: string
          additionalProperties:
            type: integer
          description: The accepted events by `type`.
        lost:
          type: integer
          description: "Events that the sender reports as dropped: at least 1 for each gap."
        duplicate:
          type: boolean
          description: "The `Idempotency-Key` was seen before: nothing was applied."
        original:
          description: What the first delivery did, if this repeats the host's latest batch.
          type: object
          properties:
            accepted:
              type: integer
            late:
              type: integer
              description: Events older than the latest one of their CPU. They are left out.
            counts:
              type: object
              propertyNames:
                type: string
              additionalProperties:
                type: integer
              description: The accepted events by `type`.
          required:
            - accepted
            - late
            - counts
        warnings:
          type: array
          items:
            type: string
        format:
          type: string
          description: What the text was read as.
          examples:
            - ftrace
        lines:
          type: integer
        ignored:
          type: integer
          description: Lines of events that wakecast does not use.
        unreadable:
          type: object
          properties:
            count:
              type: integer
            lines:
              type: array
              items:
                type: integer
              description: The first few line numbers, counted from 1 within this post.
          required:
            - count
            - lines
        hasTaskNames:
          type: boolean
          description: The text names its tasks. The names are read only with `tasks=true`.
      required:
        - host
        - now
        - accepted
        - late
        - counts
        - lost
        - duplicate
        - warnings
        - format
        - lines
        - ignored
        - unreadable
        - hasTaskNames
      description: The trace's events are stored.
    VectorEventInput:
      type: object
      properties:
        type:
          type: string
          const: vector
        name:
          type: string
          maxLength: 256
        kind:
          type: string
          enum:
            - timer
            - ipi
            - other
        inTask:
          description: It interrupted a task, so it was no wakeup. Needless on a host that
            reports sleeps.
          type: boolean
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - name
        - kind
        - cpu
        - ts
      additionalProperties: false
      description: An interrupt with no irq number.
    WakeupSource:
      type: object
      properties:
        cause:
          $ref: "#/components/schemas/Cause"
        irq:
          type: integer
        name:
          type: string
        expectedWakeups:
          type: number
        tasks:
          description: The 5 tasks with the largest part in these, on a host that names
            its tasks.
          type: array
          items:
            type: object
            properties:
              task:
                type: string
                description: Tasks of the same name count as one.
              ran:
                type: number
                description: The wakeups after which it was the first task to be switched in.
              caused:
                type: number
                description: Those from a timer that it armed, or from its waking a task on a
                  sleeping CPU.
              ticks:
                type: number
                description: The ticks that woke a CPU because they were still running after it
                  had run there.
            required:
              - task
              - ran
              - caused
              - ticks
      required:
        - cause
        - expectedWakeups
      description: An irq or a timer name, and the wakeups it causes.
    WakingEventInput:
      type: object
      properties:
        type:
          type: string
          const: waking
        target:
          type: integer
          minimum: 0
          maximum: 8191
        pid:
          description: The task that is woken.
          type: integer
          minimum: 0
          maximum: 2147483647
        byTask:
          description: The name of the task that does the waking.
          type: string
          minLength: 1
          maxLength: 64
        cpu:
          type: integer
          minimum: 0
          maximum: 8191
        ts:
          $ref: "#/components/schemas/TimeInput"
      required:
        - type
        - target
        - cpu
        - ts
      additionalProperties: false
      description: "`cpu` is waking a task that last ran on the CPU `target`."
    WhatIfForecast:
      type: object
      properties:
        host:
          type: string
        now:
          description: The time for which the answer holds.
          $ref: "#/components/schemas/Timestamp"
        horizonMs:
          type: number
        before:
          $ref: "#/components/schemas/Forecast"
        after:
          $ref: "#/components/schemas/Forecast"
        difference:
          type: object
          properties:
            expectedWakeups:
              type: number
            byCause:
              $ref: "#/components/schemas/ByCause"
            cpus:
              type: array
              items:
                type: object
                properties:
                  cpu:
                    type: integer
                  expectedWakeups:
                    type: number
                required:
                  - cpu
                  - expectedWakeups
            quiet:
              type: array
              items:
                type: object
                properties:
                  group:
                    type: string
                  forNs:
                    type: number
                required:
                  - group
                  - forNs
          required:
            - expectedWakeups
            - byCause
            - cpus
            - quiet
          description: "`after` minus `before`."
        range:
          type: object
          properties:
            low:
              type: number
            high:
              type: number
            cpus:
              type: array
              items:
                type: object
                properties:
                  cpu:
                    type: integer
                  low:
                    type: number
                  high:
                    type: number
                required:
                  - cpu
                  - low
                  - high
          required:
            - low
            - high
            - cpus
          description: "With the changes made, the real wakeups within the horizon fall
            from `low` to `high` in about 80% of cases: for the host, and for
            each CPU."
        warnings:
          type: array
          items:
            type: object
            properties:
              code:
                type: string
                enum:
                  - unmovable_irq
                  - tasks_move
                  - offline
                  - busy
                  - timer_model
                  - no_wakeups
              message:
                type: string
            required:
              - code
              - message
          description: Why the answer is a guess, or the change cannot be made.
      required:
        - host
        - now
        - horizonMs
        - before
        - after
        - difference
        - range
        - warnings
      description: The forecast without and with the changes.
    WhatIfInput:
      type: object
      properties:
        moveIrqs:
          maxItems: 1024
          type: array
          items:
            type: object
            properties:
              irq:
                type: integer
                minimum: 0
                maximum: 4294967295
              to:
                type: integer
                minimum: 0
                maximum: 8191
              from:
                type: integer
                minimum: 0
                maximum: 8191
            required:
              - irq
              - to
            additionalProperties: false
          description: "Moves each `irq` to CPU `to`: from every CPU, or only from `from`."
        offline:
          maxItems: 8192
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 8191
          description: CPUs to take offline. Their irqs, tasks and timers spread over the
            others.
        busy:
          maxItems: 8192
          type: array
          items:
            type: integer
            minimum: 0
            maximum: 8191
          description: CPUs to hold busy, so that they never sleep.
        timerModel:
          type: string
          enum:
            - pull
            - local
          description: "`pull` is Linux 6.9 and later, `local` before it."
      additionalProperties: false
      description: Changes to try on a copy of the host.
      examples:
        - moveIrqs:
            - irq: 42
              to: 0
          offline:
            - 3
paths:
  /healthz:
    get:
      operationId: health
      summary: Whether the process is alive
      tags:
        - Operations
      security: []
      responses:
        "200":
          description: The check passed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Probe"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /readyz:
    get:
      operationId: readiness
      summary: Whether it can take batches
      tags:
        - Operations
      description: On a Redis Cluster, one master that serves is enough. `/metrics`
        shows the faults of the others.
      parameters:
        - schema:
            default: writes
            type: string
            enum:
              - writes
              - reads
          in: query
          name: for
          required: false
          description: With `reads`, a store that is full or read-only passes too.
      security: []
      responses:
        "200":
          description: The check passed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Probe"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/events:
    post:
      operationId: sendEvents
      summary: Send a batch of events
      tags:
        - Sending
      description: A host, CPU or irq is created when it is first named. The batch is
        JSON, or a binary batch that stands for that JSON, as
        `docs/binary-batch.md` describes. Which it is, is told from its first
        bytes.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/BatchInput"
          application/vnd.wakecast.batch:
            schema:
              type: string
              contentMediaType: application/vnd.wakecast.batch
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          in: header
          name: idempotency-key
          required: false
          description: A repeat of one of the host's last 64 keys applies nothing, so
            retries are safe.
      responses:
        "200":
          description: The batch is stored.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Receipt"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/trace:
    post:
      operationId: sendTrace
      summary: Send a trace
      tags:
        - Sending
      description: Reads ftrace, trace-cmd, perf, systrace, babeltrace or CSV text, a
        trace.dat or a Perfetto trace, by itself or as the one trace of an
        archive. The type is told from the content. Successive posts of whole
        lines continue one stream, and a binary file is sent whole. The limit on
        the size holds after decompression.
      requestBody:
        required: true
        content:
          text/plain:
            schema:
              type: string
              description: Whole lines of trace text or CSV, or all of a trace.dat or a
                Perfetto trace. Any of them may be in gzip, xz, zstd, zip or
                tar.
            example: |
              <idle>-0 [000] d.h1. 5.000010: irq_handler_entry: irq=42 name=eth0
          application/octet-stream:
            schema:
              type: string
              description: Whole lines of trace text or CSV, or all of a trace.dat or a
                Perfetto trace. Any of them may be in gzip, xz, zstd, zip or
                tar.
            example: |
              <idle>-0 [000] d.h1. 5.000010: irq_handler_entry: irq=42 name=eth0
        description: Whole lines of trace text or CSV, or all of a trace.dat or a
          Perfetto trace. Any of them may be in gzip, xz, zstd, zip or tar.
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          in: query
          name: bootId
          required: false
          description: A change of it clears the host's timing state first.
        - schema:
            type: boolean
          in: query
          name: tasks
          required: false
          description: Reads and keeps the names of tasks, which are personal.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          in: header
          name: idempotency-key
          required: false
          description: A repeat of one of the host's last 64 keys applies nothing, so
            retries are safe.
      responses:
        "200":
          description: The trace's events are stored.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/TraceReceipt"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/cpus/{cpu}/next-event:
    get:
      operationId: nextEvent
      summary: A CPU's next wakeup, interrupt and timer
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
          in: query
          name: now
          required: false
          description: The time for which to answer. It defaults to the host clock, and is
            never earlier. It says that nothing happened until then. `live` is
            the host clock, with the wall time since the last batch added to
            `afterMs`.
        - schema:
            default: 0
            type: number
            minimum: 0
            maximum: 3600000
          in: query
          name: afterMs
          required: false
          description: Answers for this long after `now`, knowing nothing of the time
            between.
        - schema:
            default: adaptive
            type: string
            enum:
              - adaptive
              - kernel
              - variance
          in: query
          name: model
          required: false
          description: The model that predicts interrupts.
        - schema:
            default: 250
            type: number
            exclusiveMinimum: 0
            maximum: 10000
          in: query
          name: horizonMs
          required: false
          description: How far ahead to look.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
        - schema:
            type: integer
            minimum: 0
          in: path
          name: cpu
          required: true
          description: A CPU number.
      responses:
        "200":
          description: Each event is null when none is expected.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/CpuNextEvent"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/next-event:
    get:
      operationId: nextEvents
      summary: Every CPU's next wakeup, interrupt and timer
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
          in: query
          name: now
          required: false
          description: The time for which to answer. It defaults to the host clock, and is
            never earlier. It says that nothing happened until then. `live` is
            the host clock, with the wall time since the last batch added to
            `afterMs`.
        - schema:
            default: 0
            type: number
            minimum: 0
            maximum: 3600000
          in: query
          name: afterMs
          required: false
          description: Answers for this long after `now`, knowing nothing of the time
            between.
        - schema:
            default: adaptive
            type: string
            enum:
              - adaptive
              - kernel
              - variance
          in: query
          name: model
          required: false
          description: The model that predicts interrupts.
        - schema:
            default: 250
            type: number
            exclusiveMinimum: 0
            maximum: 10000
          in: query
          name: horizonMs
          required: false
          description: How far ahead to look.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: The next event of every CPU.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/HostNextEvent"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/cpus/{cpu}:
    get:
      operationId: cpu
      summary: A CPU's state, pending timers and last interrupts
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
        - schema:
            type: integer
            minimum: 0
          in: path
          name: cpu
          required: true
          description: A CPU number.
      responses:
        "200":
          description: The state of one CPU.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Cpu"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/irqs:
    get:
      operationId: irqs
      summary: Each irq's rate, pattern and next arrival
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
          in: query
          name: now
          required: false
          description: The time for which to answer. It defaults to the host clock, and is
            never earlier. It says that nothing happened until then. `live` is
            the host clock, with the wall time since the last batch added to
            `afterMs`.
        - schema:
            default: 0
            type: number
            minimum: 0
            maximum: 3600000
          in: query
          name: afterMs
          required: false
          description: Answers for this long after `now`, knowing nothing of the time
            between.
        - schema:
            default: adaptive
            type: string
            enum:
              - adaptive
              - kernel
              - variance
          in: query
          name: model
          required: false
          description: The model that predicts interrupts.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: Each irq on each CPU that has taken it.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Irqs"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/hierarchy:
    get:
      operationId: hierarchy
      summary: The timer pull hierarchy, with its migrators and the CPUs that wake for
        it
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: The timer pull hierarchy.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Hierarchy"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/wakeups:
    get:
      operationId: recentWakeups
      summary: Each CPU's latest wakeups and their causes
      tags:
        - Predictions
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: Each CPU's latest wakeups, oldest first. If the host reports no
            wakeups, its interrupts.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/RecentWakeups"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/forecast:
    get:
      operationId: forecast
      summary: A host's expected wakeups, by cause, CPU, source and time
      tags:
        - Forecasts
      parameters:
        - schema:
            type: string
          in: query
          name: now
          required: false
          description: The time for which to answer. It defaults to the host clock, and is
            never earlier. It says that nothing happened until then. `live` is
            the host clock, with the wall time since the last batch added to
            `afterMs`.
        - schema:
            default: 0
            type: number
            minimum: 0
            maximum: 3600000
          in: query
          name: afterMs
          required: false
          description: Answers for this long after `now`, knowing nothing of the time
            between.
        - schema:
            default: 250
            type: number
            exclusiveMinimum: 0
            maximum: 10000
          in: query
          name: horizonMs
          required: false
          description: How far ahead to look.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: The wakeups expected within the horizon.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/HostForecast"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    post:
      operationId: whatIf
      summary: The forecast of a changed copy of the host, beside the unchanged one
      tags:
        - Forecasts
      description: The host itself is not changed, so a read-only token will do.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/WhatIfInput"
      parameters:
        - schema:
            type: string
          in: query
          name: now
          required: false
          description: The time for which to answer. It defaults to the host clock, and is
            never earlier. It says that nothing happened until then. `live` is
            the host clock, with the wall time since the last batch added to
            `afterMs`.
        - schema:
            default: 0
            type: number
            minimum: 0
            maximum: 3600000
          in: query
          name: afterMs
          required: false
          description: Answers for this long after `now`, knowing nothing of the time
            between.
        - schema:
            default: 250
            type: number
            exclusiveMinimum: 0
            maximum: 10000
          in: query
          name: horizonMs
          required: false
          description: How far ahead to look.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: The forecast without and with the changes.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/WhatIfForecast"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/report:
    get:
      operationId: report
      summary: What woke a host's CPUs in about the last minute, and what is worth
        acting on
      tags:
        - Forecasts
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: What woke a host's CPUs in about the last minute.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Report"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}:
    get:
      operationId: host
      summary: A host's settings, size and running accuracy
      tags:
        - Hosts
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: A host's settings and size.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Host"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    put:
      operationId: configureHost
      summary: Change a host's settings, or create the host
      tags:
        - Hosts
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/SettingsInput"
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "200":
          description: A host's settings and size.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Host"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
    delete:
      operationId: deleteHost
      summary: Delete a host, with its state and settings
      tags:
        - Hosts
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
      responses:
        "204":
          description: It is gone.
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts/{host}/irqs/{irq}:
    delete:
      operationId: forgetIrq
      summary: Forget an irq on every CPU
      tags:
        - Hosts
      parameters:
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          example: web-1
          in: path
          name: host
          required: true
          description: The host's name.
        - schema:
            type: integer
            minimum: 0
            maximum: 4294967295
          in: path
          name: irq
          required: true
          description: An irq number.
      responses:
        "204":
          description: It is gone.
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/fleet/forecast:
    get:
      operationId: fleetForecast
      summary: The wakeups expected over the whole fleet
      tags:
        - Forecasts
      description: Merges each host's latest summary. Clocks are unrelated, so hosts
        are lined up by the time from each one's own latest report. Silent hosts
        are listed apart.
      parameters:
        - schema:
            default: 250
            type: number
            exclusiveMinimum: 0
            maximum: 10000
          in: query
          name: horizonMs
          required: false
          description: How far ahead to look.
        - schema:
            maxItems: 64
            type: array
            items:
              type: string
          in: query
          name: label
          required: false
          description: Keeps the hosts with this label, given as `key=value` or
            `key:value`. May be repeated.
        - schema:
            type: string
            minLength: 1
            maxLength: 256
          in: query
          name: groupBy
          required: false
          description: The label key to group hosts by.
        - schema:
            default: 10
            type: integer
            minimum: 1
            maximum: 1000
          in: query
          name: top
          required: false
          description: How many rows in each ranking of hosts, CPUs, sources and tasks.
      responses:
        "200":
          description: The wakeups expected over all matching hosts.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/FleetForecast"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /v1/hosts:
    get:
      operationId: hosts
      summary: A page of hosts
      tags:
        - Hosts
      parameters:
        - schema:
            maxItems: 64
            type: array
            items:
              type: string
          in: query
          name: label
          required: false
          description: Keeps the hosts with this label, given as `key=value` or
            `key:value`. May be repeated.
        - schema:
            default: 100
            type: integer
            minimum: 1
            maximum: 1000
          in: query
          name: limit
          required: false
          description: The most hosts in the page.
        - schema:
            type: string
            pattern: ^[\w-]+$
          in: query
          name: cursor
          required: false
          description: The `nextCursor` of the page before.
      responses:
        "200":
          description: A page of hosts, in order of name.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Hosts"
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      tags:
        - Operations
      responses:
        "200":
          description: The Prometheus text format.
          content:
            text/plain:
              schema:
                type: string
                description: The Prometheus text format.
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
  /metrics/hosts:
    get:
      operationId: hostMetrics
      summary: A few series for each host, for Prometheus
      tags:
        - Operations
      description: At most 18 series for each host, and 10 more with `tasks`. Every
        replica gives the whole fleet, so take their `max by (host)`.
      parameters:
        - schema:
            maxItems: 64
            type: array
            items:
              type: string
          in: query
          name: label
          required: false
          description: Keeps the hosts with this label, given as `key=value` or
            `key:value`. May be repeated.
        - schema:
            default: 20000
            type: integer
            minimum: 1
            maximum: 20000
          in: query
          name: limit
          required: false
          description: "The most hosts to show: the first by name."
        - schema:
            type: boolean
          in: query
          name: tasks
          required: false
          description: Adds each host's 5 largest tasks, whose names are personal.
      responses:
        "200":
          description: The Prometheus text format.
          content:
            text/plain:
              schema:
                type: string
                description: The Prometheus text format.
        4XX:
          description: The request was refused, and nothing was applied.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
        5XX:
          description: The service could not answer. Retry as `Retry-After` says.
          content:
            application/problem+json:
              schema:
                $ref: "#/components/schemas/Problem"
servers:
  - url: /
    description: The service that serves this document.
security:
  - token: []
  - {}
tags:
  - name: Sending
    description: Hosts report their events. A 200 means that the batch is stored.
  - name: Predictions
    description: What comes next on a CPU, and the state that the answer rests on.
  - name: Forecasts
    description: The wakeups expected within a horizon, for a host or the fleet.
  - name: Hosts
    description: The hosts and their settings.
  - name: Operations
    description: Probes and metrics.
