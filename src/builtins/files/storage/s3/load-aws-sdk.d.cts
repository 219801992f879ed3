export function loadAwsSdk(refuse: (cause: unknown) => Error): typeof import('@aws-sdk/client-s3');
