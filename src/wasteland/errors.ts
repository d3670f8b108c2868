import { UserError } from '../system/errors.ts';

/** The rules do not allow an act. Trying it again changes nothing. */
export class Refusal extends UserError {}

/** The commons cannot be read as it is now. The town's last copy of it still can. */
export class Unavailable extends UserError {}
