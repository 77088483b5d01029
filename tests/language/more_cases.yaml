# Our own cases, in the form of cases.yaml.
- name: expr/minus-is-no-whitespace-control
  program: "data: a ${-1}"
  result: a -1
- name: expr/key-before-method
  program: |
    defs: {order: {data: {items: [1]}}}
    array: ["${ order.items }", "${ order.items() | list | length }"]
  result: [[1], 1]
- name: expr/filter-gives-a-list
  program: 'data: ${ ["b", "a"] | map("upper") }'
  result: [B, A]
- name: expr/undefined-in-a-list
  program: "data: ${ [missing] }"
  error: {lines: [1], says: missing}
- name: expr/value-is-not-evaluated-again
  program: |
    defs: {x: {data: "${ 1 }", raw: true}}
    text: ["${ x }", "${ '[1]' }"]
  result: ${ 1 }[1]
- name: expr/slices-tests-and-powers
  program: 'data: ${ [[1, 2, 3][1:], 2 ** 3, 4 is even, "a" in "abc", not true, [3, 4] | select("odd") | first] }'
  result: [[2, 3], 8, true, true, false, 3]
- name: expr/python-function-calls-back
  program: |
    defs:
      double: {function: {n: int}, return: "${ 2 * n }"}
      twice: {code: "result = lambda n: double(double(n))"}
    data: ${ twice(3) }
  result: 12
- name: code/own-threads-call-a-function
  program: |
    defs:
      double: {function: {n: int}, return: "${ 2 * n }"}
    code: |
      from concurrent.futures import ThreadPoolExecutor
      with ThreadPoolExecutor() as pool:
          result = list(pool.map(double, [1, 2]))
  result: [2, 4]
- name: code/exit-ends-only-the-block
  program: "{code: raise SystemExit(3), fallback: saved}"
  result: saved
- name: code/scope-replaces-variables
  program: |
    defs: {x: 1}
    code: result = [y, "x" in globals()]
    scope: {y: "${ x + 1 }"}
  result: [2, false]
- name: code/args
  program: 'args: [echo, "${ 1 + 1 }", "a  b"]'
  result: "2 a  b\n"
- name: code/jinja-parameters
  program: '{lang: jinja, code: "<< 1 + 1 >>", parameters: {variable_start_string: "<<", variable_end_string: ">>"}}'
  result: "2"
- name: code/ipython
  program: |
    defs: {x: 20}
    lang: ipython
    code: x + 1
  result: 21
- name: code/catches-a-failed-call
  program: |
    defs:
      ask: {function: {}, return: {model: m, input: hi, parameters: {mock_response: x}, spec: int}}
    code: |
      try:
          result = ask()
      except Exception:
          result = "caught"
  result: caught
- name: match/guard-and-python-equality
  program: "{match: 1, with: [{case: 1, if: false, then: guarded}, {case: true, then: equal}, {then: other}]}"
  result: equal
- name: parser/regex-split
  program: "{text: 'a, b', parser: {regex: ', ', mode: split}}"
  result: [a, b]
- name: parser/pdl-is-refused
  program: "{text: a, parser: {pdl: b}}"
  error: {lines: [1], says: not supported}
- name: model/processor-is-refused
  program: "{processor: {model: a}}"
  error: {lines: [1], says: not supported}
- name: model/default-parameters
  program: |
    defs:
      pdl_model_default_parameters: {data: [{"open*": {mock_response: default}}, {"other/*": {mock_response: no}}]}
    array: [{model: openai/a, input: hi}, {model: openai/a, input: hi, parameters: {mock_response: own}}]
  result: [default, own]
- name: model/no-tool-calls
  program: |
    lastOf:
    - {model: m, input: hi, modelResponse: r, parameters: {mock_response: ok}}
    - ${ stdlib.get_tool_calls(r) }
  result: []
- name: fallback/not-for-an-earlier-future
  program: |
    lastOf:
    - {def: x, model: m, input: hi, parameters: {mock_response: text}, spec: int}
    - {data: "${ x }", fallback: wrong}
  error: {lines: [2], says: spec}
- name: fallback/catches-a-future-nobody-read
  program: |
    lastOf:
    - {model: m, input: hi, parameters: {mock_response: text}, spec: int}
    - done
    fallback: saved
  result: saved
- name: retry/traces-the-error
  program: |
    code: |
      assert pdl_context, "nothing yet"
      result = pdl_context[-1]["content"]
    retry: 1
    trace_error_on_retry: true
  result: "The last try failed: AssertionError: nothing yet"
- name: expectations/instruction-then-last-score
  program: |
    defs:
      review:
        function: {expectation: string, response: int}
        return: ${ [-5, "Again."] if response < 1 else -1 }
    data: ${ pdl_context | length }
    expectations: [{expect: More., feedback: "${ review }"}]
    retry: 3
  result: 1
  score: -1
- name: expectations/default-needs-models
  program: "{text: a, expectations: [{expect: Good.}]}"
  error: {lines: [1], says: pdl_llm_as_judge and pdl_llm_context_transformer}
- name: repeat/independent
  program: |
    lastOf:
    - {def: seen, repeat: "${ pdl_context | length }", maxIterations: 2, context: independent, join: {as: array}}
    - ${ seen + [pdl_context | length] }
  result: [0, 0, 2]
- name: repeat/index-after-the-last-iteration
  program: |
    lastOf:
    - {repeat: a, index: i, maxIterations: 3}
    - {repeat: a, index: j, for: {x: [a, b]}}
    - ${ [i, j] }
  result: [3, 2]
- name: map/factors-add-up
  program: '{for: {x: [1, 2]}, map: {factor: "${ -x }"}}'
  result: ""
  score: -3
- name: import/once-a-particle
  program: |
    lastOf: [{import: lib}, {import: lib}, done]
  files: {lib.pdl: "factor: -1"}
  result: done
  score: -1
- name: factor/nan
  program: "factor: .nan"
  error: {lines: [1], says: nan}
- name: yaml/markers-anchors-and-merges
  program: |
    ---
    array:
    - &first {data: 2024-01-02, contribute: [result]}
    - {<<: *first, data: b}
    - ${ pdl_context | length }
    ...
  result: ["2024-01-02", b, 0]
- name: text/function-adds-nothing
  program: "text: [{def: f, function: {}, return: a}, b]"
  result: b
- name: text/json-is-ascii
  program: "text: [é, {data: [é]}]"
  result: 'é["\u00e9"]'
- name: repeat/for-over-text
  program: '{for: {x: ab}, repeat: "${ x }", join: {as: array}}'
  result: [a, b]
- name: parser/json-capitalised-verdict
  program: "{text: 'True', parser: json}"
  result: true
- name: aggregator/writes-json
  program: |
    defs: {log: {aggregator: {file: out.txt, flush: true}}}
    lastOf: [{data: {a: true}, contribute: [log]}, {read: out.txt}]
  result: "{\"a\": true}\n"
- name: function/optional-parameter-in-signature
  program: |
    defs: {f: {function: {a: {optional: string}}, return: 1}}
    data: ${ f.signature.function.parameters }
  result: {type: object, properties: {a: {type: string}}, required: [], additionalProperties: false}
