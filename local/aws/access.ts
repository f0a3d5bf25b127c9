import { NodeHttpHandler } from '@smithy/node-http-handler';

/** The account that the emulators put in ARNs. */
export const LOCAL_ACCOUNT = '000000000000';

const CREDENTIALS = { accessKeyId: 'offline', secretAccessKey: 'offline' };

/** The services that functions call, as `AWS_ENDPOINT_URL_<SERVICE>` spells them. */
const SERVICES = ['KINESIS', 'DYNAMODB', 'SQS', 'S3', 'SECRETS_MANAGER', 'SSM'];

export interface LocalClientConfig {
  endpoint: string;
  region: string;
  credentials: typeof CREDENTIALS;
  useFipsEndpoint: false;
  useDualstackEndpoint: false;
  requestHandler: NodeHttpHandler;
}

/** For an SDK client of the emulators. Nothing in it is left to the user's profile or environment. */
export function localClientConfig(endpoint: string, region: string): LocalClientConfig {
  return {
    endpoint,
    region,
    credentials: { ...CREDENTIALS },
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    requestHandler: new NodeHttpHandler(),
  };
}

/** For a function. It overrides every inherited variable that could lead a client to AWS itself. */
export function localEnvironment(endpoint: string): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: endpoint,
    ...Object.fromEntries(SERVICES.map((service) => [`AWS_ENDPOINT_URL_${service}`, endpoint])),
    AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'false',
    AWS_USE_FIPS_ENDPOINT: 'false',
    AWS_USE_DUALSTACK_ENDPOINT: 'false',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_SESSION_TOKEN: '',
    AWS_PROFILE: '',
  };
}
