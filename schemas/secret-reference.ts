/** Where a secret can be kept. Apart from the settings, so that a handler can import it without them. */
export const SECRET_KINDS = ['secretsmanager', 'ssm', 'env', 'file'] as const;

export const SECRET_REFERENCE = `^(${SECRET_KINDS.join('|')}):.+$`;
