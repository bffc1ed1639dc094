//! `command_id` (5.1.2) and `command_status` (5.1.3).

use crate::codes::codes;

const RESPONSE: u32 = 0x8000_0000;

codes! {
    Command(u32) {
        GENERIC_NACK = 0x8000_0000, "generic_nack";
        BIND_RECEIVER = 0x01, "bind_receiver";
        BIND_TRANSMITTER = 0x02, "bind_transmitter";
        QUERY_SM = 0x03, "query_sm";
        SUBMIT_SM = 0x04, "submit_sm";
        DELIVER_SM = 0x05, "deliver_sm";
        UNBIND = 0x06, "unbind";
        REPLACE_SM = 0x07, "replace_sm";
        CANCEL_SM = 0x08, "cancel_sm";
        BIND_TRANSCEIVER = 0x09, "bind_transceiver";
        OUTBIND = 0x0B, "outbind";
        ENQUIRE_LINK = 0x15, "enquire_link";
        SUBMIT_MULTI = 0x21, "submit_multi";
        ALERT_NOTIFICATION = 0x102, "alert_notification";
        DATA_SM = 0x103, "data_sm";
    }
}

impl Command {
    pub const SUBMIT_SM_RESP: Self = Self::SUBMIT_SM.response();
    pub const DELIVER_SM_RESP: Self = Self::DELIVER_SM.response();
    pub const DATA_SM_RESP: Self = Self::DATA_SM.response();
    pub const UNBIND_RESP: Self = Self::UNBIND.response();
    pub const BIND_TRANSCEIVER_RESP: Self = Self::BIND_TRANSCEIVER.response();
    pub const ENQUIRE_LINK_RESP: Self = Self::ENQUIRE_LINK.response();

    #[inline]
    pub const fn response(self) -> Self {
        Self(self.0 | RESPONSE)
    }

    #[inline]
    pub const fn is_response(self) -> bool {
        self.0 & RESPONSE != 0
    }

    /// The request that this answers, or is.
    pub(crate) const fn request(self) -> Self {
        Self(self.0 & !RESPONSE)
    }

    /// Whether SMPP 3.4 defines it, as a request or as a response.
    pub fn is_known(self) -> bool {
        self.meaning().or(self.request().meaning()).is_some()
    }
}

codes! {
    Status(u32) {
        OK = 0x00, "ESME_ROK (no error)";
        BAD_MESSAGE_LENGTH = 0x01, "ESME_RINVMSGLEN (bad message length)";
        BAD_COMMAND_LENGTH = 0x02, "ESME_RINVCMDLEN (bad command length)";
        BAD_COMMAND = 0x03, "ESME_RINVCMDID (unknown command)";
        BAD_BIND_STATE = 0x04, "ESME_RINVBNDSTS (not bound for this command)";
        ALREADY_BOUND = 0x05, "ESME_RALYBND (already bound)";
        BAD_PRIORITY = 0x06, "ESME_RINVPRTFLG (bad priority)";
        BAD_REGISTERED_DELIVERY = 0x07, "ESME_RINVREGDLVFLG (bad receipt request)";
        SYSTEM_ERROR = 0x08, "ESME_RSYSERR (system error)";
        BAD_SOURCE = 0x0A, "ESME_RINVSRCADR (originator not allowed)";
        BAD_DESTINATION = 0x0B, "ESME_RINVDSTADR (bad or barred recipient)";
        BAD_MESSAGE_ID = 0x0C, "ESME_RINVMSGID (bad message id)";
        BIND_FAILED = 0x0D, "ESME_RBINDFAIL (bind refused, as at the session limit)";
        BAD_PASSWORD = 0x0E, "ESME_RINVPASWD (wrong password)";
        BAD_SYSTEM_ID = 0x0F, "ESME_RINVSYSID (unknown system_id)";
        CANCEL_FAILED = 0x11, "ESME_RCANCELFAIL (cannot cancel)";
        REPLACE_FAILED = 0x13, "ESME_RREPLACEFAIL (cannot replace)";
        QUEUE_FULL = 0x14, "ESME_RMSGQFUL (message queue full)";
        BAD_SERVICE_TYPE = 0x15, "ESME_RINVSERTYP (bad service type)";
        BAD_ESM_CLASS = 0x43, "ESME_RINVESMCLASS (bad esm_class)";
        SUBMIT_FAILED = 0x45, "ESME_RSUBMITFAIL (submission failed)";
        BAD_REPLACE_FLAG = 0x54, "ESME_RINVREPFLAG (bad replace_if_present_flag)";
        THROTTLED = 0x58, "ESME_RTHROTTLED (throttled)";
        BAD_SCHEDULE = 0x61, "ESME_RINVSCHED (bad delivery time)";
        BAD_VALIDITY = 0x62, "ESME_RINVEXPIRY (bad validity period)";
        BAD_DEFAULT_MESSAGE = 0x63, "ESME_RINVDFTMSGID (no such predefined message)";
        TEMPORARY_APPLICATION_ERROR = 0x64, "ESME_RX_T_APPN (temporary error in the receiver)";
        PERMANENT_APPLICATION_ERROR = 0x65, "ESME_RX_P_APPN (permanent error in the receiver)";
        REJECTED_BY_APPLICATION = 0x66, "ESME_RX_R_APPN (rejected by the receiver)";
        QUERY_FAILED = 0x67, "ESME_RQUERYFAIL (no such message)";
        BAD_TLV_STREAM = 0xC0, "ESME_RINVOPTPARSTREAM (bad optional parameters)";
        TLV_NOT_ALLOWED = 0xC1, "ESME_ROPTPARNOTALLWD (optional parameter not supported)";
        BAD_TLV_LENGTH = 0xC2, "ESME_RINVPARLEN (bad parameter length)";
        MISSING_TLV = 0xC3, "ESME_RMISSINGOPTPARAM (optional parameter missing)";
        BAD_TLV_VALUE = 0xC4, "ESME_RINVOPTPARAMVAL (bad parameter value)";
    }
}
