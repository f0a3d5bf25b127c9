// Options that several connectors share. In any schema, `writeOnly` marks a credential: its value is
// masked in diagnostics and withheld from the connector, so it cannot reach the plan.

export const region = {
  type: 'string',
  description: 'Required by the dialect. Any text will do: it does not choose the AWS region.',
} as const;

export const clusterId = {
  type: 'string',
  minLength: 1,
  description: 'Names the cluster. Its address comes from the `clusters` setting or from a flag.',
} as const;

export const credential = {
  type: 'string',
  writeOnly: true,
  description: "Accepted and never used or stored. The function's IAM role gives access.",
} as const;

/** `batch_insert_data_num`, whose default and ceiling differ by connector. */
export function batchSize<const Default extends number>(byDefault: Default, maximum: number) {
  return {
    type: 'integer',
    minimum: 1,
    maximum,
    default: byDefault,
    description: 'The most rows in one request to the store.',
  } as const;
}
